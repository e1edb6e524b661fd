use std::path::PathBuf;
use std::time::Duration;

use edsmith_codegen::diagnostic::printable;
use edsmith_host::tools::flash::{Update, Updated};
use edsmith_host::tools::{Error, Remote, image};
use serde_json::json;

use super::arguments::{self, Connection};
use super::progress::with_bar;
use crate::failure::Outcome;
use crate::input;

#[derive(clap::Args)]
pub struct Args {
    /// What `edsmith image` has written, or a file from the device's maker
    image: PathBuf,
    /// The node to update
    #[arg(long, value_name = "N", value_parser = arguments::node_id)]
    node_id: u8,
    /// The program's number, which is the sub-index of 1F50h
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=254))]
    program: u8,
    /// How long the node may take to erase, to check the image, or to restart
    #[arg(long, value_name = "TIME", default_value = "60s", value_parser = arguments::duration)]
    patience: Duration,
    #[command(flatten)]
    connection: Connection,
}

pub fn run(arguments: &Args) -> Outcome {
    let (common, node_id) = (&arguments.connection.common, arguments.node_id);
    let image = input::read(&arguments.image)?;
    let unusable = |why| Error::Failed(input::unusable(&arguments.image, why));
    let header = image::check(&image).map_err(|why| common.format.failure(unusable(why)))?;
    let update = Update {
        image: &image,
        header,
        program: arguments.program,
        timeout: common.timeout,
        patience: arguments.patience,
    };
    let mut bus = arguments.connection.open()?;
    let mut remote = Remote::new(&mut bus, node_id, common.timeout);
    let updated = with_bar("flashing", |progress| update.run(&mut remote, progress));
    let Updated { before, after } = updated.map_err(|error| common.format.failure(error))?;

    let version = header.as_ref().map(|it| it.label.version());
    let what = version.map_or("a program".into(), |it| {
        format!("version {}", printable(it))
    });
    let identified = match (before, after) {
        (_, None) => "; it has no 1F56h to tell which".into(),
        (Some(before), Some(after)) if before == after => {
            format!(" with the identification {after:08X}h, as it did before")
        }
        (_, Some(after)) => format!(" with the identification {after:08X}h"),
    };
    let json = json!({
        "node_id": node_id,
        "bytes": image.len(),
        "version": version,
        "identification": after,
        "previous_identification": before,
    });
    (common.format).print(format!("node {node_id} runs {what}{identified}"), json)
}
