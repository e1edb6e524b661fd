//! Turns a description and its behaviour into the runtime's tables. The emitter prints them, and
//! the simulator runs them, so the two cannot disagree.
//!
//! Each entry becomes a `Cell`, and the `Planner` then goes through three stages. A pass is a method
//! of the stage that it needs, and takes as arguments what it needs from the other passes there.

mod answers;
mod cells;
mod coherence;
mod communication;
mod conditions;
mod delivery;
mod entry_rules;
mod own_conditions;
mod pdo;
mod placement;
mod planner;
mod profiles;
mod rows;
mod storage;
mod wiring;

use edsmith_runtime::tables::{self as rt, Role, Slot, Tables};

pub use self::own_conditions::OwnCondition;
use self::planner::{Claimed, Described, Placed, Planner};
pub use self::profiles::encoder::units::{is_scaled, scaled_unit};
use self::profiles::{ProfilePlans, Profiles};
use crate::behaviour::Behaviour;
use crate::behaviour::schema::Variant;
use crate::diagnostic::{Diagnostic, rules};
use crate::model::{Address, Description};

rules! {
    NO_ENTRIES: Error "no-entries" []
    "The description has no entry to make a device of"
    "A dictionary, a simulated device and firmware all need at least one readable object section.";

    TOO_LARGE: Error "dictionary-too-large" []
    "The values of the dictionary do not fit the runtime"
    "The runtime addresses 64 KiB of values, variables and constants together, in at most 65,000 \
    entries. Lower `string-capacity` in a behaviour file, or make long strings domains, whose data \
    the application streams.";
}

/// The tables of one device, with the lists that [`Tables`] borrows.
#[derive(Clone, Debug)]
pub struct Plan {
    /// All but the lists and the profiles, which are empty here.
    options: Tables<'static>,
    lists: Lists,
    profiles: ProfilePlans,
    own_conditions: Vec<OwnCondition>,
    /// The objects that the profile writes.
    measured: &'static [u16],
    /// The bytes of RAM that the values take.
    pub variables: usize,
}

macro_rules! lists {
    ($($name:ident: $item:ty,)*) => {
        #[derive(Clone, Debug, Default)]
        struct Lists {
            $($name: Vec<$item>,)*
        }

        impl Plan {
            pub fn tables(&self) -> Tables<'_> {
                Tables { $($name: &self.lists.$name,)* profiles: self.profiles.tables(), ..self.options }
            }
        }

        /// Tables from the fields given, with every list empty.
        macro_rules! without_lists {
            ($options:tt) => { with_fields!($options, $($name),*) };
        }
    };
}

macro_rules! with_fields {
    ({ $($options:tt)* }, $($list:ident),*) => { Tables { $($list: &[],)* $($options)* } };
}

lists! {
    rows: rt::Row,
    traits: rt::Traits,
    pages: u16,
    defaults: u8,
    constants: u8,
    limits: rt::Limits,
    refusals: rt::Refusal,
    guards: rt::Guard,
    resets: rt::Reset,
    identity: Slot,
    consumers: Slot,
    sdo_channels: rt::SdoChannel,
    substitutes: rt::Substitute,
    pdos: rt::Pdo,
    emcy_producers: rt::EmcyProducer,
    reactions: rt::Reaction,
    error_classes: rt::ErrorClass,
    indicators: rt::Indicator,
    delivered: rt::Delivered,
}

impl Plan {
    pub fn row(&self, address: Address) -> Option<(&rt::Row, &rt::Traits)> {
        let tables = self.tables();
        let row = tables.find(address)?;
        Some((row, tables.traits_of(row)))
    }

    pub fn is_variable(&self, row: &rt::Row) -> bool {
        usize::from(row.at) < self.variables
    }

    /// Whether the services decode this value in advance, and so must hear of a change.
    pub fn is_setting(&self, row: &rt::Row) -> bool {
        self.options.is_setting(row.at)
    }
}

/// Gives the plan or the finding in the EDS that prevents it, and the findings in the behaviour file.
pub(crate) fn build(
    description: &Description,
    behaviour: &Behaviour,
    variant: Option<&Variant>,
) -> (Result<Plan, Diagnostic>, Vec<Diagnostic>) {
    let mut findings = Vec::new();
    let plan = plan(Planner::new(description, behaviour, variant, &mut findings));
    (plan, findings)
}

fn plan(mut planner: Planner<'_, Described>) -> Result<Plan, Diagnostic> {
    planner.make_cells()?;
    let own_conditions = planner.own_conditions();
    let profiles = Profiles::recognise(&mut planner);
    planner.wire();

    let (mut planner, memory): (Planner<'_, Placed>, _) = planner.place()?;
    let (nmt, error_control, lss) = (planner.nmt(), planner.error_control(), planner.lss());
    let (sdo, emcy, leds) = (planner.sdo(), planner.emcy(), planner.leds());
    let mut pdo = planner.pdos();
    let sync = planner.sync(&pdo);
    let time_cob_id = planner.claim(0x1012, 0, Role::TimeCobId);
    let stamp = planner.storage_objects();
    let shown = planner.reactions(&pdo) | leds.steady_error | pdo.options.silent_when;
    pdo.options.watches_bus_load = shown & rt::condition::TIMER_TOO_SHORT != 0;
    let profile_plans = profiles.bind(&mut planner);

    let mut planner: Planner<'_, Claimed> = planner.into_claimed();
    let storage = planner.storage(stamp);
    planner.entry_rules();
    planner.refuse_reserved_error_behaviours();
    profiles.finish(&mut planner);
    planner.check_coherence();
    planner.share_roles();
    planner.delivery(&nmt);

    let cells = &planner.cells;
    let options = without_lists!({
        first_application_row: cells.partition_point(|it| it.address.index() < rt::APPLICATION_AREA) as u16,
        settings: memory.settings,
        roles: cells.iter().fold(0, |roles, cell| roles | cell.role.bit()),
        has_variable_strings: cells.iter().any(|cell| cell.is_variable_string()),
        has_domains: cells.iter().any(|cell| cell.kind == rt::DOMAIN),
        has_wide_numbers: cells.iter().any(|cell| cell.kind.size() > 4),
        extended_ids: planner.behaviour.extended_ids.unwrap_or(true),
        serial_number: planner.slot(0x1018, 4),
        pdo: pdo.options,
        profiles: rt::Profiles::default(),
        nmt, error_control, sdo, sync, time_cob_id, emcy, leds, lss, storage,
    });
    let measured = planner.conventions.outputs;
    let mut lists = planner.into_lists(&memory, &options);
    lists.pdos = pdo.list;
    Ok(Plan {
        options,
        lists,
        profiles: profile_plans,
        own_conditions,
        measured,
        variables: memory.variables,
    })
}
