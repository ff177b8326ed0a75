//! Lets a subsystem keep private state for each host or credential, which lives and goes with that record.

use std::any::Any;

/// At most one value of each type. There are only ever a few, so a list is smaller and quicker than a map.
#[derive(Default)]
pub(crate) struct Attachments(Box<[Box<dyn Any + Send>]>);

impl Attachments {
    pub fn get<T: Any>(&self) -> Option<&T> {
        self.0.iter().find_map(|value| value.downcast_ref())
    }

    pub fn get_or_default<T: Any + Default + Send>(&mut self) -> &mut T {
        if self.get::<T>().is_none() {
            let others = std::mem::take(&mut self.0).into_iter();
            self.0 = others.chain([Box::new(T::default()) as _]).collect();
        }
        self.0.iter_mut().find_map(|value| value.downcast_mut()).expect("it was there, or has just been added")
    }
}
