name: edsmith check
description: Validates CANopen device descriptions, and annotates their lines.

inputs:
  paths:
    description: Files, folders and built-in devices, one on each line.
    default: .
  deny:
    description: With `warnings`, warnings fail the step too.
    default: ""
  allow:
    description: Rules that are not reported, separated by commas, blanks or lines.
    default: ""
  baseline:
    description: A file of accepted findings, from `edsmith check --write-baseline`.
    default: ""
  all-commands:
    description: With `true`, later steps get the whole program, and not only `check`, `diff` and `explain`.
    default: "false"

# No `run` holds an expression: GitHub would paste its value into the script's text.
runs:
  using: composite
  steps:
    - name: Identify the source
      id: source
      shell: bash
      env:
        ALL_COMMANDS: ${{ inputs.all-commands }}
      run: |
        cd "$GITHUB_ACTION_PATH"
        # hashFiles() sees only the workspace, and an action lies outside it.
        sum=$(command -v sha256sum || command -v shasum)
        source=()
        for name in *; do
          case $name in
            bench | docs | fuzz | generated-examples | target | tests | *.md) ;;
            *) source+=("./$name") ;;
          esac
        done
        hash=$(find "${source[@]}" -name target -prune -o -type f -exec "$sum" {} + | LC_ALL=C sort | "$sum")
        [ "$ALL_COMMANDS" = true ] && build=all || build=checker
        # A program may not start on an image with an older C library.
        echo "key=edsmith-$build-$RUNNER_OS-$RUNNER_ARCH-${ImageOS:-any}-${hash%% *}" >>"$GITHUB_OUTPUT"
        echo "folder=$RUNNER_TEMP/edsmith" >>"$GITHUB_OUTPUT"

    - name: Restore the program
      id: cache
      uses: actions/cache/restore@v4
      with:
        key: ${{ steps.source.outputs.key }}
        path: ${{ steps.source.outputs.folder }}

    - name: Build the program
      if: steps.cache.outputs.cache-hit != 'true'
      shell: bash
      env:
        FOLDER: ${{ steps.source.outputs.folder }}
        ALL_COMMANDS: ${{ inputs.all-commands }}
      run: |
        # The job's toolchain file, target and flags may be meant for its firmware.
        cd "$RUNNER_TEMP"
        unset CARGO_BUILD_TARGET RUSTFLAGS
        export CARGO_TARGET_DIR=$FOLDER-build
        [ "$ALL_COMMANDS" = true ] && features=all-commands || features=
        cargo install --locked --force --no-track --path "$GITHUB_ACTION_PATH" --root "$FOLDER" \
          --no-default-features --features "$features"

    # Now, because actions/cache saves nothing in a job that fails, as one with findings does.
    - name: Save the program
      if: steps.cache.outputs.cache-hit != 'true'
      uses: actions/cache/save@v4
      with:
        key: ${{ steps.source.outputs.key }}
        path: ${{ steps.source.outputs.folder }}

    - name: Check
      shell: bash
      env:
        FOLDER: ${{ steps.source.outputs.folder }}
        PATHS: ${{ inputs.paths }}
        DENY: ${{ inputs.deny }}
        ALLOW: ${{ inputs.allow }}
        BASELINE: ${{ inputs.baseline }}
      run: |
        echo "$FOLDER/bin" >>"$GITHUB_PATH"
        arguments=(--format=github)
        [ -z "$DENY" ] || arguments+=("--deny=$DENY")
        [ -z "$BASELINE" ] || arguments+=("--baseline=$BASELINE")
        while read -r rule; do
          [ -z "$rule" ] || arguments+=("--allow=$rule")
        done <<<"${ALLOW//[, ]/$'\n'}"
        arguments+=(--)
        while read -r path; do
          [ -z "$path" ] || arguments+=("$path")
        done <<<"$PATHS"
        "$FOLDER/bin/edsmith" check "${arguments[@]}"
