//! Lets a subsystem keep private state for each host or credential, which lives and goes with that record.

use std::any::Any;

use smallvec::SmallVec;

/// At most one value of each type. There are only ever a few, so a list is smaller and quicker than a map.
///
/// `USUAL` is how many nearly every record has. They are found without a step through the heap.
#[derive(Default)]
pub(crate) struct Attachments<const USUAL: usize>(SmallVec<[Box<dyn Any + Send>; USUAL]>);

impl<const USUAL: usize> Attachments<USUAL> {
    pub fn get<T: Any>(&self) -> Option<&T> {
        self.0.iter().find_map(|value| value.downcast_ref())
    }

    pub fn get_or_default<T: Any + Default + Send>(&mut self) -> &mut T {
        let index = self.0.iter().position(|value| value.is::<T>()).unwrap_or_else(|| {
            self.0.reserve_exact(1);
            self.0.push(Box::new(T::default()));
            self.0.len() - 1
        });
        self.0[index].downcast_mut().expect("it was found by its type, or has just been added")
    }
}
