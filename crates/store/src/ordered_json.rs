//! JSON that keeps its keys in the order that an agent wrote them, which is the order of a form's fields.

use std::collections::HashSet;
use std::fmt;
use std::ops::Deref;

use serde::de::value::SeqAccessDeserializer;
use serde::de::{MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::{Map, Value};

/// It reads as a [`Value`], and is written in order. Objects inside a list are sorted, as in any `Value`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct OrderedJson {
    value: Value,
    order: Order,
}

/// Each key of an object once, with the order inside its value.
#[derive(Clone, Debug, Default, PartialEq)]
struct Order(Vec<(String, Order)>);

impl Order {
    /// Drops the keys that have gone, and puts new ones last.
    fn fit(&mut self, value: &Value) {
        let Value::Object(fields) = value else { return *self = Self::default() };
        self.0.retain(|(key, _)| fields.contains_key(key));
        let known: HashSet<_> = self.0.iter().map(|(key, _)| key).collect();
        let new: Vec<_> = fields.keys().filter(|key| !known.contains(key)).cloned().collect();
        self.0.extend(new.into_iter().map(|key| (key, Self::default())));
        self.0.shrink_to_fit();
        self.0.iter_mut().for_each(|(key, inner)| inner.fit(&fields[key.as_str()]));
    }
}

impl OrderedJson {
    pub fn edit(&mut self, edit: impl FnOnce(&mut Value)) {
        edit(&mut self.value);
        self.order.fit(&self.value);
    }

    /// The object that these keys lead to.
    pub fn object_at(&self, keys: &[&str]) -> Option<Self> {
        let (value, order) = keys.iter().try_fold((&self.value, &self.order), |(value, order), key| {
            Some((value.get(key)?, &order.0.iter().find(|(known, _)| known == key)?.1))
        })?;
        value.is_object().then(|| Self { value: value.clone(), order: order.clone() })
    }
}

impl Deref for OrderedJson {
    type Target = Value;

    fn deref(&self) -> &Value {
        &self.value
    }
}

impl From<Value> for OrderedJson {
    fn from(value: Value) -> Self {
        let mut order = Order::default();
        order.fit(&value);
        Self { value, order }
    }
}

struct InOrder<'a>(&'a Value, &'a Order);

impl Serialize for InOrder<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(value, Order(keys)) = self;
        if !value.is_object() {
            return value.serialize(serializer);
        }
        serializer.collect_map(keys.iter().map(|(key, inner)| (key, InOrder(&value[key], inner))))
    }
}

impl Serialize for OrderedJson {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        InOrder(&self.value, &self.order).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for OrderedJson {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Reader)
    }
}

struct Reader;

macro_rules! plain_values {
    ($($method:ident: $type:ty),*) => {$(
        fn $method<E>(self, value: $type) -> Result<OrderedJson, E> {
            Ok(Value::from(value).into())
        }
    )*};
}

impl<'de> Visitor<'de> for Reader {
    type Value = OrderedJson;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("any JSON value")
    }

    plain_values!(visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_f64: f64, visit_str: &str);

    fn visit_unit<E>(self) -> Result<OrderedJson, E> {
        Ok(OrderedJson::default())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<OrderedJson, A::Error> {
        Value::deserialize(SeqAccessDeserializer::new(items)).map(Into::into)
    }

    /// Of a key that comes twice, the first stands.
    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<OrderedJson, A::Error> {
        let mut fields = Map::new();
        let mut keys = Vec::new();
        while let Some((key, OrderedJson { value, order })) = entries.next_entry::<String, _>()? {
            if !fields.contains_key(&key) {
                fields.insert(key.clone(), value);
                keys.push((key, order));
            }
        }
        Ok(OrderedJson { value: fields.into(), order: Order(keys) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_keep_their_places_through_an_edit() {
        let text = r#"{"z":{"b":-1,"a":[1.5,null]},"gone":{"inner":1},"m":"é","masked":{"name":true},"z":0}"#;
        let mut json: OrderedJson = serde_json::from_str(text).unwrap();
        json.edit(|value| {
            value.as_object_mut().unwrap().remove("gone");
            value["masked"] = "-".into();
            value["added"] = serde_json::json!({ "k": 2 });
        });
        let written = |json: &OrderedJson| serde_json::to_string(json).unwrap();
        assert_eq!(written(&json), r#"{"z":{"b":-1,"a":[1.5,null]},"m":"é","masked":"-","added":{"k":2}}"#);
        assert_eq!(written(&json.object_at(&["z"]).unwrap()), r#"{"b":-1,"a":[1.5,null]}"#);
        assert_eq!([json.object_at(&["m"]), json.object_at(&["z", "none"])], [None, None]);
    }
}
