//! A network's parameters by their paths: `A.service_time.cv`, `*.queue_capacity`, `routing.A.B`,
//! and with a class before them, `urgent.A.arrival_rate`.

use super::rules::blocking::QUEUE_CAPACITY;
use super::rules::breakdowns::REPAIR;
use super::rules::keys::{Key, Owner, keys};
use super::rules::service::MAX_PHASES;
use super::{Network, Traffic};
use crate::chances::Chance;
use crate::fields::field_named;
use crate::json::{Json, Value};
use crate::time::edit::{Aspect, TimeKeys, Written};
use crate::{Error, Number, Parameter, Result, time};

/// A node's object in the document, or a class's entry for that node.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub class: Option<usize>,
    pub node: usize,
}

/// Where a parameter stands in a network's document.
#[derive(Clone, Copy)]
enum Address {
    /// In the network's own object, or in that of a class.
    Top(Option<usize>, Key),
    Value(Place, Key),
    Time(Place, TimeKeys, Aspect),
    /// From one place to another, in the first one's table. The second has a class if that changes.
    Route(Place, Place),
}

impl Address {
    fn class(self) -> Option<usize> {
        match self {
            Self::Top(class, _) => class,
            Self::Value(place, _) | Self::Time(place, ..) | Self::Route(place, _) => place.class,
        }
    }
}

/// A network with the document that it was read from.
#[derive(Clone, Copy)]
pub(crate) struct Paths<'a> {
    pub network: &'a Network,
    pub document: &'a Json,
}

impl<'a> Paths<'a> {
    /// Makes some changes in a copy of the document.
    pub fn change<'b>(
        self,
        copy: &mut Json,
        changes: impl IntoIterator<Item = (&'b str, &'b str)>,
    ) -> Result<()> {
        let mut all = Vec::new();
        for (path, value) in changes {
            all.extend(self.addresses(path)?.into_iter().map(|address| (address, value)));
        }
        // A new mean stretches the whole time, and must not undo a change to one of its keys.
        all.sort_by_key(|(address, _)| matches!(address, Address::Time(.., Aspect::Key(_))));
        let (of_classes, shared): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|(address, _)| address.class().is_some());
        for (address, value) in shared {
            self.set(copy, address, value)?;
        }
        if of_classes.is_empty() {
            return Ok(());
        }
        // A class that gets a time or a table of its own starts from the shared one as that now is.
        let document = copy.clone();
        let paths = Paths { network: self.network, document: &document };
        for (address, value) in of_classes {
            paths.set(copy, address, value)?;
        }
        Ok(())
    }

    pub fn parameters_at(self, path: &str) -> Result<Vec<Parameter>> {
        self.addresses(path)?.into_iter().map(|address| self.parameter(address)).collect()
    }

    /// Every number of the network itself, in the form that the file gives it.
    pub fn all_parameters(self) -> Vec<Parameter> {
        let network = self.network;
        let top = keys(Owner::Network).filter(|key| key.field() != Some(MAX_PHASES));
        let mut addresses: Vec<Address> = top.map(|key| Address::Top(None, key)).collect();
        let named = if network.has_classes() { 0..network.classes.len() } else { 0..0 };
        let owners: Vec<Option<usize>> = [None].into_iter().chain(named.map(Some)).collect();
        for &class in &owners {
            for node in 0..network.nodes.len() {
                addresses.extend(self.stated_at(Place { class, node }));
            }
        }
        for &class in &owners {
            addresses.extend(self.stated_routes(class));
        }
        addresses.into_iter().filter_map(|address| self.parameter(address).ok()).collect()
    }

    fn stated_at(self, place: Place) -> Vec<Address> {
        let Some(entry) = self.entry(place) else { return Vec::new() };
        let mut addresses = Vec::new();
        for key in keys(Owner::Node).filter(|key| key.is_in(entry) || place.class.is_none()) {
            match key {
                Key::Time(REPAIR, _) if self.network.nodes[place.node].repairs().is_none() => {}
                Key::Time(keys, _) if keys.are_in(entry) => {
                    let aspects = self.written(place, keys).aspects().into_iter();
                    addresses.extend(aspects.map(|aspect| Address::Time(place, keys, aspect)));
                }
                Key::Time(..) | Key::Choice(..) => {}
                Key::Number(..) | Key::Count(..) | Key::Limit(..) => {
                    addresses.push(Address::Value(place, key));
                }
            }
        }
        addresses
    }

    /// The routes that customers take by a class's own table, or by the shared one.
    fn stated_routes(self, table: Option<usize>) -> Vec<Address> {
        let mut ends = Vec::new();
        for (from, traffic) in self.network.all_traffic() {
            if self.table_of(traffic.class) == table {
                let changed = |class: usize| (class != traffic.class).then_some(class);
                ends.extend(
                    traffic.routing.routes.iter().map(|it| (from, it.to, changed(it.class))),
                );
            }
        }
        ends.sort_unstable();
        ends.dedup();
        let address = |(from, node, class)| {
            Address::Route(Place { class: table, node: from }, Place { class, node })
        };
        ends.into_iter().map(address).collect()
    }

    fn addresses(self, path: &str) -> Result<Vec<Address>> {
        let network = self.network;
        let parts: Vec<&str> = path.trim().split('.').map(str::trim).collect();
        let may_follow_a_class = |word: &str| {
            word == "routing"
                || key_named(Owner::Class, word).is_ok()
                || network.node_named(word).is_ok()
        };
        let classes = match parts[..] {
            ["*", next, ..] if network.has_classes() && may_follow_a_class(next) => {
                0..network.classes.len()
            }
            [first, _, ..] if let Ok(class) = network.class_named(first) => class..class + 1,
            _ => return self.addresses_of(None, &parts, path),
        };
        let mut addresses = Vec::new();
        for class in classes {
            addresses.extend(self.addresses_of(Some(class), &parts[1..], path)?);
        }
        Ok(addresses)
    }

    /// What the `parts` of a `path` name, once any class is taken from their front.
    fn addresses_of(
        self,
        class: Option<usize>,
        parts: &[&str],
        path: &str,
    ) -> Result<Vec<Address>> {
        let network = self.network;
        let is_time =
            |name| matches!(key_named(Owner::Node, name), Ok(Key::Time(it, _)) if it.time == name);
        let route = |from: &str, next: Option<usize>, to: &str| {
            let to = Place { class: next.filter(|_| next != class), node: network.node_named(to)? };
            Ok(vec![Address::Route(Place { class, node: network.node_named(from)? }, to)])
        };
        let (node, keys) = match (class, parts) {
            (None, &[key]) => return self.top_address(key).map(|address| vec![address]),
            (Some(_), &[name]) if let Ok(key) = key_named(Owner::Class, name) => {
                return Ok(vec![Address::Top(class, key)]);
            }
            (_, &["routing", from, to]) if !is_time(from) || network.node_named(from).is_ok() => {
                return route(from, None, to);
            }
            (_, &["routing", from, next, to]) if network.has_classes() => {
                return route(from, Some(network.class_named(next)?), to);
            }
            (_, &[node, ref keys @ ..]) if (1..=2).contains(&keys.len()) => (node, keys),
            _ => {
                let known = self.all_parameters().into_iter().map(|known| known.path);
                return Err(Error::unknown("parameter", path, known));
            }
        };
        let nodes = if node == "*" {
            0..network.nodes.len()
        } else {
            network.node_named(node).map(|only| only..only + 1)?
        };
        nodes.map(|node| address_at(Place { class, node }, keys)).collect()
    }

    fn top_address(self, key: &str) -> Result<Address> {
        key_named(Owner::Network, key).map(|key| Address::Top(None, key)).map_err(|error| {
            let first = &self.network.nodes[0].name;
            let key = if key_named(Owner::Node, key).is_ok() { key } else { "service_rate" };
            error.help(format!(
                "a network's paths look like {first}.{key}, *.{key}, routing.{first}.{first}, system_capacity or resolution_rate"
            ))
        })
    }

    fn class_object(self, class: usize) -> Option<&'a Json> {
        Some(self.document.given("classes")?.item(class))
    }

    /// The class, if it has a table of its own.
    fn table_of(self, class: usize) -> Option<usize> {
        self.class_object(class)?.given("routing").map(|_| class)
    }

    fn entry(self, Place { class, node }: Place) -> Option<&'a Json> {
        match class {
            Some(class) => {
                self.class_object(class)?.given("nodes")?.given(&self.network.nodes[node].name)
            }
            None => Some(self.document.given("nodes")?.item(node)),
        }
    }

    pub fn entry_mut(self, copy: &mut Json, Place { class, node }: Place) -> &mut Json {
        match class {
            Some(class) => class_mut(copy, class)
                .member_mut("nodes")
                .member_mut(&self.network.nodes[node].name),
            None => copy.member_mut("nodes").item_mut(node, 0),
        }
    }

    /// The object that decides something for a place: its own if that `states` it, or else its node's.
    fn source(self, place: Place, states: impl Fn(&Json) -> bool) -> &'a Json {
        let own = self.entry(place).filter(|entry| states(entry));
        own.or(self.entry(Place { class: None, ..place })).unwrap_or(self.document)
    }

    fn name(self, Place { class, node }: Place) -> String {
        self.network.place_name(class, node)
    }

    fn written(self, place: Place, keys: TimeKeys) -> Written<'a> {
        Written::new(keys, self.source(place, |entry| keys.are_in(entry)), self.name(place) + ".")
    }

    fn set(self, copy: &mut Json, address: Address, value: &str) -> Result<()> {
        let (object, key) = match address {
            Address::Top(None, key) => (copy, key),
            Address::Top(Some(class), key) => (class_mut(copy, class), key),
            Address::Value(place, key) => (self.entry_mut(copy, place), key),
            Address::Time(place, keys, aspect) => {
                return self.written(place, keys).set(self.entry_mut(copy, place), aspect, value);
            }
            Address::Route(from, to) => {
                *self.cell_mut(copy, from, to) = Json::text(&Chance::exact_text(value));
                return Ok(());
            }
        };
        *object.member_mut(key.name()) = Json::text(value);
        Ok(())
    }

    fn cell_mut(self, copy: &mut Json, from: Place, to: Place) -> &mut Json {
        let shared = from.class.and(copy.given("routing")).cloned();
        let owner = match from.class {
            Some(class) => class_mut(copy, class),
            None => copy,
        };
        if let Some(shared) = shared
            && owner.given("routing").is_none()
        {
            *owner.member_mut("routing") = shared;
        }
        let row = self.by_node(owner.member_mut("routing"), from.node);
        if to.class.is_none() {
            // A class may name itself in a destination, which is the same route.
            if from.class.is_some() {
                row.remove(&self.name(Place { node: to.node, ..from }));
            }
            return self.by_node(row, to.node);
        }
        // A list has no place for a change of class.
        if let Value::List(cells) = &mut row.value {
            for (cell, node) in std::mem::take(cells).into_iter().zip(&self.network.nodes) {
                *row.member_mut(&node.name) = cell;
            }
        }
        row.member_mut(&self.name(to))
    }

    /// A node's entry in a list, or in an object whose keys are nodes.
    fn by_node(self, json: &mut Json, node: usize) -> &mut Json {
        match json.value {
            Value::List(_) => json.item_mut(node, 0),
            _ => json.member_mut(&self.network.nodes[node].name),
        }
    }

    fn parameter(self, address: Address) -> Result<Parameter> {
        let (network, class) = (self.network, address.class());
        let of_class =
            class.map(|class| format!("{}.", network.classes[class].name)).unwrap_or_default();
        let number = |key: Key, path: String, value| match key.field() {
            Some(field) => Ok(Parameter::new(path, value, field)),
            None => Err(Error::new(format!("{path} is not a number")).help("choose it with --set")),
        };
        let (parameter, node) = match address {
            Address::Top(_, key) => {
                let object =
                    class.and_then(|class| self.class_object(class)).unwrap_or(self.document);
                (number(key, of_class + key.name(), key.number_in(object))?, None)
            }
            Address::Value(place, key) => {
                let node = &network.nodes[place.node];
                let is_moot = node.is_delay() && key.field() == Some(QUEUE_CAPACITY);
                let value = key.number_in(self.source(place, |entry| key.is_in(entry)));
                // A class may inherit the node's.
                let whole = format!("{}.{}", node.name, key.name());
                let parameter = number(key, of_class + &whole, value.filter(|_| !is_moot))?;
                (Parameter { whole, ..parameter }, Some(node))
            }
            Address::Time(place, keys, aspect) => {
                let node = &network.nodes[place.node];
                let whole = format!("{}.{}", node.name, keys.time);
                (Parameter { whole, ..self.written(place, keys).parameter(aspect) }, Some(node))
            }
            Address::Route(from, to) => {
                let (start, end) = (&network.nodes[from.node].name, self.name(to));
                let path = format!("{of_class}routing.{start}.{end}");
                let parameter = Parameter {
                    whole: format!("routing.{start}"),
                    is_route: true,
                    words: Some(format!("probability of going from {start} to {end}")),
                    ..Parameter::independent(path, Some(self.chance(from, to)), false)
                };
                (parameter, None)
            }
        };
        let class = class.map(|class| ("class", network.classes[class].name.clone()));
        let owners = class.into_iter().chain(node.map(|node| ("node", node.name.clone())));
        Ok(Parameter { owners: owners.collect(), ..parameter })
    }

    /// That of a route for the customers who follow it; 0 if nobody does.
    fn chance(self, from: Place, to: Place) -> Number {
        let follows = |traffic: &&Traffic| match from.class {
            Some(class) => traffic.class == class,
            None => self.table_of(traffic.class).is_none() && to.class != Some(traffic.class),
        };
        let chance = |traffic: &Traffic| {
            let (mut routes, class) =
                (traffic.routing.routes.iter(), to.class.unwrap_or(traffic.class));
            Some(routes.find(|route| (route.to, route.class) == (to.node, class))?.chance.clone())
        };
        let traffic = &self.network.nodes[from.node].traffic;
        traffic.iter().filter(follows).filter_map(chance).min().unwrap_or_default()
    }
}

fn class_mut(copy: &mut Json, class: usize) -> &mut Json {
    copy.member_mut("classes").item_mut(class, 0)
}

fn key_named(owner: Owner, name: &str) -> Result<Key> {
    let found = keys(owner).find(|key| key.names().any(|known| known == name));
    found.ok_or_else(|| Error::unknown("parameter", name, keys(owner).flat_map(Key::names)))
}

fn address_at(place: Place, names: &[&str]) -> Result<Address> {
    let owner = if place.class.is_some() { Owner::Traffic } else { Owner::Node };
    match (key_named(owner, names[0]), names) {
        (Ok(Key::Time(time, _)), &[name]) => Ok(Address::Time(
            place,
            time,
            if name == time.time { Aspect::Mean } else { Aspect::Rate },
        )),
        (Ok(Key::Time(time, _)), &[name, inner]) if name == time.time => {
            Ok(Address::Time(place, time, Aspect::Key(field_named(&time::read::FIELDS, inner)?)))
        }
        (Ok(key), [_]) => Ok(Address::Value(place, key)),
        _ => Err(Error::unknown("parameter", &names.join("."), keys(owner).flat_map(Key::names))),
    }
}

#[cfg(test)]
mod tests {
    use crate::{Model, Number};

    #[test]
    fn a_class_inherits_what_changes_together_with_it() {
        let model = Model::parse(
            r#"{"model": "network", "nodes": [{"name": "A", "service_time": 1}],
                "classes": [{"name": "u", "nodes": {"A": {"arrival_rate": 1}}}]}"#,
        )
        .unwrap();
        for [mean, cv] in
            [["A.service_time", "u.A.service_time.cv"], ["u.A.service_time", "A.service_time.cv"]]
        {
            for changes in [[(mean, "3"), (cv, "2")], [(cv, "2"), (mean, "3")]] {
                let changed = model.with(changes).unwrap();
                let value = |path: &str| changed.parameters_at(path).unwrap()[0].value.clone();
                assert_eq!(value("u.A.service_time"), Some(Number::from(3u8)), "{changes:?}");
                assert_eq!(value("u.A.service_time.scv"), Some(Number::from(4u8)), "{changes:?}");
            }
        }
    }
}
