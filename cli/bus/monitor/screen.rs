//! Prints the frames and the remarks that were asked for.

use edsmith_codegen::diagnostic::printable;
use edsmith_host::tools::monitor::{Decoded, Remark};
use edsmith_host::tools::value::hex;
use serde_json::{Value as Json, json};

use super::Args;
use crate::bus::print::{self, Format};
use crate::failure::Outcome;

pub struct Screen<'a> {
    arguments: &'a Args,
    shown: u64,
}

impl<'a> Screen<'a> {
    pub fn new(arguments: &'a Args) -> Self {
        Self {
            arguments,
            shown: 0,
        }
    }

    pub fn wants_more(&self) -> bool {
        self.arguments.count.is_none_or(|count| self.shown < count)
    }

    fn hides(&self, node_id: Option<u8>) -> bool {
        let pair = self.arguments.node_id.zip(node_id);
        pair.is_some_and(|(wanted, node_id)| wanted != node_id)
    }

    pub fn frame(&mut self, seconds: Option<f64>, frame: &str, decoded: &Decoded) -> Outcome {
        if self.hides(decoded.node_id) {
            return Ok(());
        }
        self.shown += 1;
        match self.arguments.format {
            Format::Human => print::line(human(seconds, frame, decoded).trim_end())?,
            Format::Json => print::line(json(seconds, frame, decoded))?,
        }
        if let (Some(node_id), Some(name)) = (decoded.node_id, &decoded.recognised) {
            eprintln!("note: node {node_id} is {name}");
        }
        Ok(())
    }

    /// JSON has a line for each frame and no other, so its remarks go to standard error.
    pub fn remarks(&self, mut remarks: Vec<Remark>) -> Outcome {
        remarks.sort_by(|a, b| (a.seconds.unwrap_or(0.0)).total_cmp(&b.seconds.unwrap_or(0.0)));
        for remark in remarks.iter().filter(|remark| !self.hides(remark.node_id)) {
            let decoded = Decoded {
                node_id: remark.node_id,
                ..Decoded::new(&remark.service, &remark.text)
            };
            match self.arguments.format {
                Format::Human => print::line(human(remark.seconds, "!", &decoded))?,
                Format::Json => eprintln!("warning: {}", sentence(remark)),
            }
        }
        Ok(())
    }

    pub fn open_at_the_end(&self, request: &Remark) {
        if !self.hides(request.node_id) {
            eprintln!("note: {} before the log ends", sentence(request));
        }
    }
}

fn sentence(remark: &Remark) -> String {
    let node = remark.node_id.map(|id| format!("node {id}, "));
    format!(
        "{}{}: {}",
        node.unwrap_or_default(),
        remark.service,
        remark.text
    )
}

fn human(seconds: Option<f64>, frame: &str, decoded: &Decoded) -> String {
    let node = decoded
        .node_id
        .map(|id| format!("node {id}"))
        .unwrap_or_default();
    let values: Vec<_> = decoded.values.iter().map(ToString::to_string).collect();
    let meaning = format!("{} {}", printable(&decoded.text), values.join(", "));
    let (service, meaning) = (&decoded.service, meaning.trim());
    let time = seconds.map(|seconds| format!("{seconds:11.6}  "));
    let time = time.unwrap_or_default();
    format!("{time}{frame:20}  {node:8}  {service:9}  {meaning}")
}

fn json(seconds: Option<f64>, frame: &str, decoded: &Decoded) -> Json {
    let emergency = decoded.emergency.map(|emergency| {
        json!({"code": emergency.code, "register": emergency.register, "data": hex(&emergency.data)})
    });
    let unless_empty = |text: &str| json!((!text.is_empty()).then_some(text));
    json!({
        "time": seconds,
        "frame": unless_empty(frame),
        "node_id": decoded.node_id,
        "service": unless_empty(&decoded.service),
        "text": unless_empty(&decoded.text),
        "values": decoded.values.iter().map(print::reading).collect::<Json>(),
        "abort": decoded.abort.map(|abort| abort.code()),
        "emergency": emergency,
    })
}
