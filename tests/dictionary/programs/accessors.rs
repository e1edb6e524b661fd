#![no_std]

use edsmith_runtime::Dictionary;

#[edsmith_macros::canopen_device("device.eds")]
pub struct Sensor;

#[repr(C)]
pub struct Plain {
    other: u32,
    position: i32,
    timer: u16,
    speed: i16,
}

macro_rules! functions {
    ($($name:ident($($argument:ident: $type:ty),*) -> $result:ty = $body:expr;)*) => {$(
        #[unsafe(no_mangle)]
        pub fn $name($($argument: $type),*) -> $result {
            $body
        }
    )*};
}

functions! {
    generated_get_timer(od: &Sensor) -> u16 = od.cyclic_timer();
    plain_get_timer(od: &Plain) -> u16 = od.timer;
    generated_set_position(od: &mut Sensor, value: i32) -> () = od.set_position_value_1(value);
    plain_set_position(od: &mut Plain, value: i32) -> () = od.position = value;
    generated_get_by_index(od: &Sensor) -> i32 = od.get(sensor::X6030_01).into();
    plain_get_by_index(od: &Plain) -> i32 = od.speed.into();
    generated_get_constant(od: &Sensor) -> u32 = od.device_type();
    plain_get_constant() -> u32 = 0x000A_0196;
}
