//! The identity, and the objects of each service of CiA 301.

use super::{Builder, place};
use crate::behaviour::schema::Service;
use crate::catalogue::CIA_301;
use crate::diagnostic::Span;
use crate::model::{Address, BitRate, Value};

const USUAL_SERVICES: [Service; 5] = [
    Service::Storage,
    Service::Lss,
    Service::Emcy,
    Service::Sync,
    Service::HeartbeatConsumer,
];
const ERROR_HISTORY: u8 = 4;
/// Bit 2 of 1F80h keeps a node from starting itself.
const WAITS_FOR_MASTER: i128 = 1 << 2;

impl Builder<'_> {
    pub(super) fn identity(&mut self) {
        let (Some(device), Some(span)) = (&self.file.device, self.key("device")) else {
            return;
        };
        if self.is_whole {
            self.mandatory_objects(span);
            let keys = [
                ("name", device.name.is_some()),
                ("vendor-id", device.vendor_id.is_some()),
                ("product-code", device.product_code.is_some()),
            ];
            let absent: Vec<_> = keys
                .iter()
                .filter(|it| !it.1)
                .map(|it| format!("`{}`", it.0))
                .collect();
            if !absent.is_empty() {
                self.reject(
                    span,
                    format!("a device without `eds` needs {}", absent.join(" and ")),
                );
            }
        }
        let info = &mut self.description.info;
        info.product_name = device
            .name
            .as_ref()
            .map(|it| it.get_ref().clone())
            .or(info.product_name.take());
        info.vendor_name = device.vendor.clone().or(info.vendor_name.take());
        info.order_code = device.order_code.clone().or(info.order_code.take());
        for (subindex, number) in
            (1..).zip([&device.vendor_id, &device.product_code, &device.revision])
        {
            if let Some(number) = number {
                let (value, span) = (*number.get_ref(), place(number));
                // Only 1018h says it now, so a variant can change it.
                self.description.info.identity[usize::from(subindex) - 1] = None;
                self.set(
                    Address::new(0x1018, subindex),
                    Value::Integer(value.into()),
                    span,
                );
            }
        }
        for (index, text) in (0x1008..).zip([
            &device.name,
            &device.hardware_version,
            &device.software_version,
        ]) {
            if let Some(text) = text {
                self.add_parts(&CIA_301, index, &[], place(text));
                self.set(
                    Address::new(index, 0),
                    Value::Text(text.get_ref().clone()),
                    place(text),
                );
            }
        }
    }

    fn mandatory_objects(&mut self, span: Span) {
        let info = &mut self.description.info;
        info.bit_rates = BitRate::ALL
            .iter()
            .copied()
            .filter(|&it| it != BitRate::Kbit100)
            .collect();
        (info.is_boot_up_slave, info.objects_span) = (true, span);
        for index in [0x1000, 0x1001, 0x1017] {
            self.add_variable(&CIA_301, index, 0, span);
        }
        // Revision 1.0. The serial number differs from one device to the next.
        let identity =
            [(1, 0), (2, 0), (3, 0x0001_0000), (4, 0)].map(|(at, it)| (at, Value::Integer(it)));
        self.add_parts(&CIA_301, 0x1018, &identity, span);
        self.description
            .entry_mut(Address::new(0x1018, 4))
            .into_iter()
            .for_each(|it| it.default = None);
        self.add_parts(
            &CIA_301,
            0x1200,
            &[
                (1, Value::NodeRelative(0x600)),
                (2, Value::NodeRelative(0x580)),
            ],
            span,
        );
    }

    pub(super) fn services(&mut self) {
        let (file, span) = (self.file, self.key("device").unwrap_or_default());
        if let Some(consumers) = &file.heartbeat.consumers {
            self.service(Service::HeartbeatConsumer, place(consumers));
        }
        match file.device.as_ref().and_then(|it| it.services.as_ref()) {
            Some(services) => services
                .iter()
                .for_each(|it| self.service(*it.get_ref(), place(it))),
            None if self.is_whole => USUAL_SERVICES
                .into_iter()
                .for_each(|it| self.service(it, span)),
            None => {}
        }
        if let Some(every) = &file.heartbeat.every {
            self.add_variable(&CIA_301, 0x1017, 0, place(every));
        }
        self.set_time(Address::new(0x1017, 0), "1 ms", &file.heartbeat.every);
    }

    pub(super) fn service(&mut self, service: Service, span: Span) {
        let variables: &[(u16, i128)] = match service {
            Service::Storage => {
                self.add_array(&CIA_301, 0x1010, 4, 1, span);
                return self.add_array(&CIA_301, 0x1011, 4, 1, span);
            }
            Service::Lss => return self.description.info.lss_supported = true,
            Service::Emcy => {
                let history = (0..=ERROR_HISTORY).map(|it| (it, Value::Integer(0)));
                self.add_parts(&CIA_301, 0x1003, &history.collect::<Vec<_>>(), span);
                self.add_parts(&CIA_301, 0x1014, &[(0, Value::NodeRelative(0x80))], span);
                &[(0x1015, 0)]
            }
            Service::HeartbeatConsumer if self.description.objects.contains_key(&0x1016) => {
                let is_eds = !self.standard.contains(&0x1016);
                let count = self
                    .file
                    .heartbeat
                    .consumers
                    .as_ref()
                    .filter(|it| is_eds && place(it) == span);
                return count.into_iter().for_each(|it| {
                    self.reject(place(it), "the EDS has 1016h, and so gives this number")
                });
            }
            Service::HeartbeatConsumer => {
                let consumers = self.count(&self.file.heartbeat.consumers, 127).unwrap_or(1);
                self.add_array(&CIA_301, 0x1016, consumers, 0, span);
                return self.add_array(&CIA_301, 0x1029, 1, 0, span);
            }
            Service::Sync => &[(0x1005, 0x80)],
            Service::SyncProducer => &[(0x1005, 0x80), (0x1006, 0), (0x1019, 0)],
            Service::Guarding => &[(0x100C, 0), (0x100D, 0)],
            Service::Time => &[(0x1012, 0x8000_0100)],
            Service::Autostart => &[(0x1F80, WAITS_FOR_MASTER)],
        };
        for &(index, default) in variables {
            self.add_variable(&CIA_301, index, default, span);
        }
    }
}
