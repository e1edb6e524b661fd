//! The reader of XDD and XDC files (CiA 311).

mod entry;
mod header;
pub(crate) mod meaning;
mod objects;
mod parameters;
pub(crate) mod xml;

use crate::diagnostic::{Diagnostic, quoted, rules};
use crate::model::{Description, Notation};
use crate::reading::Role;
use crate::reading::field::Field;
use crate::reading::refusal::{Budget, foreign};
use crate::reading::value::{self, MALFORMED_VALUE};
use parameters::Definitions;
use xml::Element;

rules! {
    MISSING_ELEMENT: Error "missing-element" ["the schema of CiA 311"]
    "An XDD lacks its object list, or an object its index"
    "The objects stand in `ApplicationLayers/CANopenObjectList` of the communication profile. Each \
     has an `index`, and each sub-object a `subIndex`. One without is left out.";
    DUPLICATE_ELEMENT: Error "duplicate-element" ["the schema of CiA 311"]
    "An index, sub-index or `uniqueID` appears twice"
    "Tools disagree on which of the two counts, and some refuse the file. The first one is read.";
    BROKEN_REFERENCE: Error "broken-reference" ["the schema of CiA 311"]
    "A reference names no parameter, type or template"
    "An object's `uniqueIDRef` is the `uniqueID` of the parameter that gives its type, access and \
     values. Tools that check the schema refuse the file. The object is read from its own attributes.";
    UNKNOWN_ELEMENT: Warning "unknown-element" ["the schema of CiA 311"]
    "The object list has an unknown element, or a misspelt attribute"
    "It is skipped, and with it an object or a property. An attribute that resembles none of the \
     schema's is taken for a tool's own, and passes.";
    UNREAD_PART: Warning "unread-part" []
    "A part of an XDD is valid, but is not read"
    "The modules of a modular device add no objects, and a parameter whose access is `noAccess` \
     gives no entry.";
}

struct Reader<'a> {
    definitions: Definitions<'a>,
    description: Description,
    findings: &'a mut Vec<Diagnostic>,
    budget: Budget,
}

/// Whether the text is XML in the manner of ISO 15745, which is worth a closer look.
pub(crate) fn is_profile(text: &str) -> bool {
    text.trim_start().starts_with('<')
        && ["ProfileContainer", "ISO15745Profile"]
            .iter()
            .any(|it| text.contains(it))
}

pub(crate) fn read(
    text: &str,
    role: Role,
    findings: &mut Vec<Diagnostic>,
) -> Result<Description, Diagnostic> {
    let root = xml::parse(text, refuse_root, findings)?;
    let bodies: Vec<_> = root
        .all("ISO15745Profile")
        .flat_map(|it| it.all("ProfileBody"))
        .collect();
    refuse_bodies(&bodies)?;
    // Told apart by their content, which is more reliable than their `xsi:type`.
    let absent = Element::empty(root.span);
    let body_with = |names: &[&'static str]| {
        let has = |body: &&&Element| names.iter().any(|name| body.child(name).is_some());
        bodies.iter().find(has).copied().unwrap_or(&absent)
    };
    let device = body_with(&["DeviceIdentity", "ApplicationProcess"]);
    let network = body_with(&["ApplicationLayers", "TransportLayers", "NetworkManagement"]);

    let mut reader = Reader {
        definitions: Definitions::of(device, findings)?,
        description: Description {
            notation: Notation::Xml,
            ..Description::default()
        },
        findings,
        budget: Budget::default(),
    };
    reader.header(device, network, role);
    reader.objects(network);
    reader.budget.settle()?;
    let description = reader.description;
    // Many objects may share a parameter, and with it its flaws.
    findings.sort_by_key(|finding| (finding.span, finding.rule.name));
    findings.dedup_by_key(|finding| (finding.span, finding.rule.name));
    Ok(description)
}

fn refuse_root(root: &Element) -> Result<(), Diagnostic> {
    let what = match root.name {
        "ISO15745ProfileContainer" => return Ok(()),
        "ProfileContainer" => "a device file in maxon's own XML format",
        "ISO15745Profile" => "a PROFINET (GSDML) or other fieldbus profile",
        _ => "an XML or HTML file",
    };
    Err(foreign(what).help("ask the vendor for the device's CANopen EDS or XDD"))
}

/// POWERLINK has the same structure and ending, but its objects mean other things.
fn refuse_bodies(bodies: &[&Element]) -> Result<(), Diagnostic> {
    let networks = bodies
        .iter()
        .filter_map(|body| body.attribute("type")?.text.rsplit_once('_'));
    let what = match networks
        .map(|(_, name)| name)
        .find(|name| !name.eq_ignore_ascii_case("CANopen"))
    {
        None => return Ok(()),
        Some(name) if name.eq_ignore_ascii_case("Powerlink") => {
            "an Ethernet POWERLINK device description".to_owned()
        }
        Some(name) => format!("an ISO 15745 profile for {}", quoted(name)),
    };
    Err(foreign(&what).help("ask the vendor for the device's CANopen EDS or XDD"))
}

impl Reader<'_> {
    /// A number in hex without a prefix, as indices, types and flags are written.
    fn hex<T: TryFrom<u32>>(&mut self, field: Field) -> Option<T> {
        let text = field.text.trim();
        let prefixed = text.strip_prefix("0x").or(text.strip_prefix("0X"));
        let digits = prefixed.unwrap_or(text);
        let number = u32::from_str_radix(digits, 16)
            .ok()
            .filter(|_| !digits.starts_with('+'));
        let number = number.and_then(|number| T::try_from(number).ok());
        if number.is_none() {
            let message = format!("{} cannot be {}", quoted(field.name), quoted(text));
            let help = format!("write it as {} hex digits", 2 * size_of::<T>());
            self.findings
                .push(MALFORMED_VALUE.at(field.span, message).help(help));
        } else if prefixed.is_some() {
            self.findings
                .push(value::misspelt(field, "has `0x`", digits));
        }
        number
    }
}
