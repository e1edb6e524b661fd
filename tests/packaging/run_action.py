"""Runs a composite action as GitHub's runner does, as far as action.yml needs it.

Usage: run_action.py ACTION_FOLDER CACHE_FOLDER RUNNER_TEMP [INPUT=VALUE ...]

The working directory is the workspace. A folder stands in for GitHub's cache. Prints the name of
each step that runs, and at the end what they add to PATH. Exits as the first step that fails.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import yaml

EXPRESSION = re.compile(r"\$\{\{ (\S+) \}\}")
CONDITION = re.compile(r"(\S+) != '(\w*)'")

Strings = dict[str, str]


def filled_in(table: Strings, context: Strings) -> Strings:
    return {key: EXPRESSION.sub(lambda it: context[it[1]], text) for key, text in table.items()}


def is_due(step: dict[str, Any], context: Strings) -> bool:
    if "if" not in step:
        return True
    condition = CONDITION.fullmatch(step["if"])
    assert condition, f"unknown condition: {step['if']}"
    return context[condition[1]] != condition[2]


def use(action: str, options: Strings, cache: Path) -> Strings:
    entry, path = cache / options["key"], options["path"]
    match action.partition("@")[0]:
        case "actions/cache/save":
            shutil.copytree(path, entry)
            return {}
        case "actions/cache/restore" if entry.exists():
            shutil.copytree(entry, path, dirs_exist_ok=True)
            return {"cache-hit": "true"}
        case "actions/cache/restore":
            return {"cache-hit": ""}
    raise AssertionError(f"unknown action: {action}")


def run(step: dict[str, Any], variables: Strings, temp: Path) -> Strings:
    assert step["shell"] == "bash"
    assert "${{" not in step["run"], "a value would become part of the script"
    script, output = temp / "step.sh", temp / "output"
    script.write_text(step["run"])
    output.write_text("")
    command = ["bash", "--noprofile", "--norc", "-e", "-o", "pipefail", str(script)]
    variables = {**os.environ, **variables, "GITHUB_OUTPUT": str(output)}
    if status := subprocess.run(command, env=variables, check=False).returncode:
        sys.exit(status)
    return dict(line.split("=", 1) for line in output.read_text().splitlines())


def main() -> None:
    folder, cache, temp = map(Path, sys.argv[1:4])
    action = yaml.safe_load((folder / "action.yml").read_text())
    assert action["runs"]["using"] == "composite"
    inputs = {name: declared["default"] for name, declared in action["inputs"].items()}
    given = dict(argument.split("=", 1) for argument in sys.argv[4:])
    assert given.keys() <= inputs.keys()
    context = {f"inputs.{name}": value for name, value in (inputs | given).items()}
    runner = {
        "GITHUB_ACTION_PATH": str(folder),
        "GITHUB_PATH": str(temp / "path"),
        "RUNNER_ARCH": "X64",
        "RUNNER_OS": "Linux",
        "RUNNER_TEMP": str(temp),
    }
    for step in action["runs"]["steps"]:
        if not is_due(step, context):
            continue
        print(f"step: {step['name']}", flush=True)
        if "uses" in step:
            outputs = use(step["uses"], filled_in(step["with"], context), cache)
        else:
            outputs = run(step, runner | filled_in(step.get("env", {}), context), temp)
        context |= {f"steps.{step['id']}.outputs.{key}": text for key, text in outputs.items()}
    print(f"path: {(temp / 'path').read_text()}", end="")


if __name__ == "__main__":
    main()
