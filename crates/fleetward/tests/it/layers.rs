//! The modules of the hub, the agent and the HTTP interfaces depend one way.
//!
//! A dependency is a path, or a call of a method that another module has added to a type that is not its own.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use quote::ToTokens;
use syn::{ImplItem, Item, Type, Visibility};

use crate::support::*;

/// For each module, those that it depends on, each with an example.
type Graph = BTreeMap<String, BTreeMap<String, String>>;
type ModulePath = Vec<String>;

struct SourceFile {
    /// From the crate's root.
    path: ModulePath,
    items: Vec<Item>,
}

fn is_for_tests(item: &Item) -> bool {
    matches!(item, Item::Mod(module) if module.ident == "tests")
}

fn read_sources(folder: &Path, path: &[String], files: &mut Vec<SourceFile>) {
    for entry in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = entry.file_stem().unwrap().to_str().unwrap();
        let mut path = path.to_vec();
        path.extend((!["lib", "mod"].contains(&name)).then(|| name.to_owned()));
        if ["tests", "main"].contains(&name) {
            continue;
        }
        if entry.is_dir() {
            read_sources(&entry, &path, files);
        } else if entry.extension().is_some_and(|extension| extension == "rs") {
            let mut items = syn::parse_file(&fs::read_to_string(&entry).unwrap()).unwrap().items;
            items.retain(|item| !is_for_tests(item));
            files.push(SourceFile { path, items });
        }
    }
}

fn is_punct(token: &TokenTree, wanted: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == wanted)
}

fn split_at_commas(stream: TokenStream) -> Vec<Vec<TokenTree>> {
    let tokens: Vec<_> = stream.into_iter().collect();
    tokens.split(|token| is_punct(token, ',')).filter(|part| !part.is_empty()).map(<[_]>::to_vec).collect()
}

/// Every path that the tokens begin with: one, or several for `a::{b, c}`.
fn paths_at(tokens: &[TokenTree]) -> Vec<ModulePath> {
    match tokens {
        [TokenTree::Ident(name), first, second, rest @ ..] if is_punct(first, ':') && is_punct(second, ':') => {
            paths_at(rest).into_iter().map(|rest| [vec![name.to_string()], rest].concat()).collect()
        }
        [TokenTree::Ident(name), ..] => vec![vec![name.to_string()]],
        [TokenTree::Group(group), ..] if group.delimiter() == Delimiter::Brace => {
            split_at_commas(group.stream()).iter().flat_map(|part| paths_at(part)).collect()
        }
        _ => vec![Vec::new()],
    }
}

/// What a file mentions. It is read from tokens, so that macros' arguments count too.
#[derive(Default)]
struct Mentions {
    paths: Vec<ModulePath>,
    /// Each with its number of arguments.
    calls: BTreeSet<(String, usize)>,
}

impl Mentions {
    fn add(&mut self, stream: TokenStream, module: &[String]) {
        let tokens: Vec<_> = stream.into_iter().collect();
        for index in 0..tokens.len() {
            let follows_super = index >= 3 && tokens[index - 3].to_string() == "super";
            match &tokens[index..] {
                [TokenTree::Ident(first), ..] if first == "crate" || (first == "super" && !follows_super) => {
                    self.paths.extend(paths_at(&tokens[index..]).iter().map(|path| absolute(path, module)));
                }
                [dot, TokenTree::Ident(name), TokenTree::Group(arguments), ..] if is_punct(dot, '.') => {
                    self.calls.insert((name.to_string(), split_at_commas(arguments.stream()).len()));
                }
                [TokenTree::Group(group), ..] => self.add(group.stream(), module),
                _ => {}
            }
        }
    }
}

fn absolute(path: &[String], module: &[String]) -> ModulePath {
    match path.split_first() {
        Some((first, rest)) if first == "crate" => rest.to_vec(),
        Some((first, rest)) if first == "super" => absolute(rest, &module[..module.len().saturating_sub(1)]),
        _ => [module, path].concat(),
    }
}

/// The files below one module of a crate, whose children are the graph's nodes.
struct Sources {
    parent: ModulePath,
    files: Vec<SourceFile>,
}

impl Sources {
    fn of(crate_name: &str, parent: &[&str]) -> Self {
        let parent: ModulePath = parent.iter().map(|name| (*name).to_owned()).collect();
        let mut files = Vec::new();
        read_sources(&in_repository(&format!("crates/{crate_name}/src/{}", parent.join("/"))), &parent, &mut files);
        Self { parent, files }
    }

    fn child<'a>(&self, path: &'a [String]) -> Option<&'a String> {
        path.strip_prefix(self.parent.as_slice())?.first()
    }

    fn items(&self) -> impl Iterator<Item = (Option<&String>, &Item)> {
        self.files.iter().flat_map(|file| file.items.iter().map(|item| (self.child(&file.path), item)))
    }

    /// The child that each name in the parent stands for: its own, or that of an item which the parent re-exports.
    fn owners(&self) -> BTreeMap<String, String> {
        let children: BTreeSet<_> = self.files.iter().filter_map(|file| self.child(&file.path)).collect();
        let mut owners: BTreeMap<_, _> = children.iter().map(|child| ((*child).clone(), (*child).clone())).collect();
        for (_, item) in self.items().filter(|(child, _)| child.is_none()) {
            let Item::Use(import) = item else { continue };
            let tokens: Vec<_> = import.tree.to_token_stream().into_iter().collect();
            assert!(!tokens.iter().any(|token| is_punct(token, '*')), "a glob would hide where a name comes from");
            for path in paths_at(&tokens).into_iter().filter(|path| children.contains(&path[0])) {
                owners.entry(path[path.len() - 1].clone()).or_insert(path[0].clone());
            }
        }
        owners
    }

    /// The methods that only one module defines, and on another module's type.
    fn added_methods(&self) -> BTreeMap<(String, usize), String> {
        let own_type = |(child, item): (Option<&String>, &Item)| match item {
            Item::Struct(it) => Some((child.cloned(), it.ident.to_string())),
            Item::Enum(it) => Some((child.cloned(), it.ident.to_string())),
            _ => None,
        };
        let own_types: BTreeSet<_> = self.items().filter_map(own_type).collect();
        let mut definers = BTreeMap::<_, Vec<_>>::new();
        for (child, item) in self.items() {
            let Item::Impl(block) = item else { continue };
            let Type::Path(target) = &*block.self_ty else { continue };
            let target = target.path.segments.last().unwrap().ident.to_string();
            let is_added = !own_types.contains(&(child.cloned(), target));
            for item in &block.items {
                let ImplItem::Fn(method) = item else { continue };
                if method.sig.receiver().is_some() && !matches!(method.vis, Visibility::Inherited) {
                    let key = (method.sig.ident.to_string(), method.sig.inputs.len() - 1);
                    definers.entry(key).or_default().push(child.filter(|_| is_added).cloned());
                }
            }
        }
        let only_definer = |(key, all): (_, Vec<_>)| Some((key, <[_; 1]>::try_from(all).ok()?.into_iter().next()??));
        definers.into_iter().filter_map(only_definer).collect()
    }

    fn graph(&self) -> Graph {
        let owners = self.owners();
        let added_methods = self.added_methods();
        let mut graph = Graph::new();
        for file in &self.files {
            let Some(from) = self.child(&file.path) else { continue };
            let mut mentions = Mentions::default();
            file.items.iter().for_each(|item| mentions.add(item.to_token_stream(), &file.path));
            let by_path = mentions.paths.iter().filter_map(|it| Some((owners.get(self.child(it)?)?, it.join("::"))));
            let by_call = mentions.calls.iter().filter_map(|it| Some((added_methods.get(it)?, format!(".{}()", it.0))));
            let edges = graph.entry(from.clone()).or_default();
            for (to, what) in by_path.chain(by_call).filter(|(to, _)| *to != from) {
                edges.entry(to.clone()).or_insert(format!("{} uses {what}", file.path.join("::")));
            }
        }
        graph
    }
}

/// The steps of one cycle.
fn find_cycle(graph: &Graph) -> Option<Vec<&str>> {
    let mut left: BTreeSet<_> = graph.keys().collect();
    while let Some(leaf) = left.iter().copied().find(|from| graph[*from].keys().all(|to| !left.contains(to))) {
        left.remove(leaf);
    }
    // Each module that is left depends on another that is, so any walk among them comes back to itself.
    let mut walk = vec![*left.first()?];
    loop {
        let next = graph[walk[walk.len() - 1]].keys().find(|to| left.contains(to))?;
        let start = walk.iter().position(|seen| *seen == next);
        walk.push(next);
        if let Some(start) = start {
            return Some(walk[start..].windows(2).map(|step| graph[step[0]][step[1]].as_str()).collect());
        }
    }
}

fn users_of<'a>(graph: &'a Graph, module: &str) -> Vec<&'a str> {
    graph.iter().filter(|(_, edges)| edges.contains_key(module)).map(|(from, _)| from.as_str()).collect()
}

#[test]
fn the_hubs_modules_have_no_cycle_and_only_the_facade_knows_them_all() {
    let graph = Sources::of("hub", &[]).graph();
    assert_eq!(find_cycle(&graph), None);
    assert_eq!(users_of(&graph, "hub"), ["deprecated"]);
    assert_eq!(users_of(&graph, "compat"), ["deprecated", "hub"]);
}

#[test]
fn the_agents_modules_have_no_cycle() {
    let graph = Sources::of("agent", &[]).graph();
    assert!(graph["client"].contains_key("config"));
    assert_eq!(find_cycle(&graph), None);
}

#[test]
fn the_http_modules_have_no_cycle_and_v1_does_not_use_compat() {
    let graph = Sources::of("fleetward", &["http"]).graph();
    assert_eq!(find_cycle(&graph), None);
    assert_eq!(users_of(&graph, "compat"), ["routes"]);
}

#[test]
fn a_cycle_is_found_through_an_import_a_reexport_a_macro_or_an_added_method() {
    let cycle_with = |low: &str| {
        let high = "use crate::low::Low; pub struct High; impl Low { pub fn added(&self, _: u8) {} }";
        let file = |path: &[&str], text: &str| SourceFile {
            path: path.iter().map(|name| (*name).to_owned()).collect(),
            items: syn::parse_file(text).unwrap().items,
        };
        let low = format!("pub struct Low; {low}");
        let files = vec![file(&[], "pub use high::High;"), file(&["high"], high), file(&["low", "inner"], &low)];
        find_cycle(&Sources { parent: Vec::new(), files }.graph()).map(|steps| steps.join(", "))
    };
    assert_eq!(cycle_with("fn f() { other.added(); super::high(); }"), None);
    for (low, what) in [
        ("use crate::{high::High, low};", "high::High"),
        ("use super::super::high::*;", "high"),
        ("use crate::High;", "High"),
        ("fn f() { println!(\"{}\", crate::high::X); }", "high::X"),
        ("fn f(low: Low) { low.added(1); }", ".added()"),
    ] {
        assert_eq!(cycle_with(low), Some(format!("high uses low::Low, low::inner uses {what}")));
    }
}
