//! A dictionary whose tables are built at run time, and the application of a simulated device.

use std::collections::HashMap;

use edsmith_codegen::plan::{OwnCondition, Plan};
use edsmith_runtime::tables::{Heap, Tables, Zero};
use edsmith_runtime::{Abort, Address, Application, Dictionary, Download, Reset};

const LARGEST_DOMAIN: usize = 16 << 20;

#[derive(Clone, Debug)]
pub struct Planned {
    tables: &'static Tables<'static>,
    own_conditions: &'static [OwnCondition],
    values: Vec<u8>,
    is_followed: bool,
    /// What an update must name, if the device has a bootloader.
    pub(super) product: Option<[u32; 2]>,
}

impl Planned {
    /// The plan is never freed, as tables in flash are not. Clones share it.
    pub fn new(plan: Plan) -> Self {
        let plan: &Plan = Box::leak(Box::new(plan));
        let tables = Box::leak(Box::new(plan.tables()));
        let mut values = tables.defaults.to_vec();
        values.resize(plan.variables, 0);
        Self {
            tables,
            own_conditions: plan.own_conditions(),
            values,
            is_followed: false,
            product: plan.updatable_product(),
        }
    }

    /// The names of the behaviour file's `[conditions]`, in the order of their numbers.
    pub fn own_conditions(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.own_conditions.iter().map(|it| it.name.as_str())
    }
}

impl Dictionary for Planned {
    /// Not known before the program runs.
    const STORAGE_BYTES: u32 = 0;

    type Layout = OnHeap;
    type ProfileLayout = OnHeap;

    #[inline]
    fn __tables(&self) -> &'static Tables<'static> {
        self.tables
    }

    #[inline]
    fn __values(&self) -> &[u8] {
        &self.values
    }

    #[inline]
    fn __values_mut(&mut self) -> &mut [u8] {
        &mut self.values
    }

    fn __is_followed(&self) -> bool {
        self.is_followed
    }

    fn __set_followed(&mut self, is_followed: bool) {
        self.is_followed = is_followed;
    }
}

pub struct OnHeap;

impl Heap for OnHeap {
    type Items<T: Zero> = Items<T>;

    fn resize<T: Zero>(items: &mut Items<T>, len: usize) {
        items.0.resize_with(len, || T::ZERO);
    }
}

pub struct Items<T>(Vec<T>);

impl<T> Zero for Items<T> {
    const ZERO: Self = Self(Vec::new());
}

impl<T> AsRef<[T]> for Items<T> {
    fn as_ref(&self) -> &[T] {
        &self.0
    }
}

impl<T> AsMut<[T]> for Items<T> {
    fn as_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}

/// Keeps what is downloaded to domains, until the node is reset.
#[derive(Default)]
pub struct Domains {
    complete: HashMap<Address, Vec<u8>>,
    arriving: HashMap<Address, Vec<u8>>,
}

impl<D> Application<D> for Domains {
    const PASSIVE: bool = true;

    fn on_reset(&mut self, _: &mut D, scope: Reset) {
        if scope == Reset::Node {
            self.complete.clear();
        }
    }

    fn open_domain(&mut self, address: Address) -> Result<Option<u32>, Abort> {
        Ok(self.complete.get(&address).map(|data| data.len() as u32))
    }

    fn read_domain(
        &mut self,
        address: Address,
        offset: u32,
        buffer: &mut [u8],
    ) -> Result<(), Abort> {
        let data = self
            .complete
            .get(&address)
            .and_then(|data| data.get(offset as usize..));
        buffer.copy_from_slice(
            data.and_then(|data| data.get(..buffer.len()))
                .ok_or(Abort::NO_DATA)?,
        );
        Ok(())
    }

    fn write_domain(&mut self, address: Address, step: Download<'_>) -> Result<(), Abort> {
        let mut data = self.arriving.remove(&address).unwrap_or_default();
        match step {
            Download::Begin(Some(len)) if len as usize > LARGEST_DOMAIN => {
                return Err(Abort::OUT_OF_MEMORY);
            }
            Download::Data(_) if data.len() >= LARGEST_DOMAIN => return Err(Abort::OUT_OF_MEMORY),
            Download::Data(bytes) => {
                data.extend(bytes);
                self.arriving.insert(address, data);
            }
            Download::End => drop(self.complete.insert(address, data)),
            _ => {}
        }
        Ok(())
    }
}
