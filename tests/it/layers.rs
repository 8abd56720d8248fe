//! Imports run downward only, with no circle between the files of a module. ARCHITECTURE.md has the layers.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use syn::visit::Visit;
use syn::{Item, UseTree, Visibility};

use crate::support::project;

/// From the ground up. A module may use those before it.
const LAYERS: [&[&str]; 5] = [
    &["error", "support", "settings"],
    &["compare", "table", "store"],
    &["engine", "jobs"],
    &["index", "spark"],
    &["cli", "python"],
];

/// What a front end may use beside the public API: the API's own modules, and the wording of messages.
const FOR_FRONT_ENDS: [&str; 5] = ["index", "settings", "error", "spark", "support::wording"];

type Name = Vec<String>;

#[derive(Default)]
struct Module {
    /// The paths that its own code names, as written.
    uses: Vec<Name>,
    /// What it imports or passes on, by the name that it has here.
    aliases: BTreeMap<String, Name>,
}

fn flatten(tree: &UseTree, mut path: Name, found: &mut Vec<Name>) {
    match tree {
        UseTree::Path(next) => flatten(&next.tree, [path, vec![next.ident.to_string()]].concat(), found),
        UseTree::Group(group) => group.items.iter().for_each(|tree| flatten(tree, path.clone(), found)),
        UseTree::Glob(_) => found.push(path),
        UseTree::Name(syn::UseName { ident }) | UseTree::Rename(syn::UseRename { ident, .. }) => {
            path.extend((ident != "self").then(|| ident.to_string()));
            found.push(path);
        }
    }
}

impl Visit<'_> for Module {
    fn visit_item(&mut self, item: &Item) {
        match item {
            Item::Mod(module) if module.ident == "tests" => {}
            // In a module within the file, `super` is the file itself.
            Item::Mod(module) if module.content.is_some() => {
                let mut inner = Module::default();
                syn::visit::visit_item_mod(&mut inner, module);
                for mut path in inner.uses {
                    if path[0] == "super" {
                        path[0] = "self".into();
                    }
                    self.uses.push(path);
                }
            }
            Item::Use(import) => {
                let mut paths = Vec::new();
                flatten(&import.tree, Vec::new(), &mut paths);
                self.aliases.extend(paths.iter().map(|path| (path[path.len() - 1].clone(), path.clone())));
                self.uses.extend(paths.into_iter().filter(|_| matches!(import.vis, Visibility::Inherited)));
            }
            item => syn::visit::visit_item(self, item),
        }
    }

    fn visit_visibility(&mut self, _: &Visibility) {}

    fn visit_path(&mut self, path: &syn::Path) {
        if path.segments.len() > 1 {
            self.uses.push(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        }
        syn::visit::visit_path(self, path);
    }
}

struct Sources(BTreeMap<Name, Module>);

impl Sources {
    fn read() -> Sources {
        let mut sources = Sources(BTreeMap::new());
        sources.add(&project("src"), Vec::new());
        sources
    }

    fn add(&mut self, folder: &Path, name: Name) {
        for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            let stem = path.file_stem().unwrap().to_str().unwrap();
            let own = if ["mod", "lib"].contains(&stem) {
                name.clone()
            } else {
                [&name[..], &[stem.into()]].concat()
            };
            if ["tests", "main"].contains(&stem) {
                continue;
            } else if path.is_dir() {
                self.add(&path, own);
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                self.parse(own, &std::fs::read_to_string(&path).unwrap());
            }
        }
    }

    fn parse(&mut self, name: Name, source: &str) {
        self.0.entry(name).or_default().visit_file(&syn::parse_file(source).unwrap());
    }

    /// The file that defines what a path names, if it is ours.
    fn home(&self, from: &Name, path: &[String]) -> Option<Name> {
        let mut module = from.clone();
        for (position, segment) in path.iter().enumerate() {
            let child = [&module[..], std::slice::from_ref(segment)].concat();
            match segment.as_str() {
                "crate" => module.clear(),
                "super" => _ = module.pop(),
                "self" => {}
                _ if self.0.contains_key(&child) => module = child,
                _ if position == 0 => return None,
                _ => {
                    return self.0[&module]
                        .aliases
                        .get(segment)
                        .map_or(Some(module.clone()), |it| self.home(&module, it));
                }
            }
        }
        Some(module)
    }

    fn imports(&self, from: &Name) -> BTreeSet<Name> {
        self.0[from]
            .uses
            .iter()
            .filter_map(|path| self.home(from, path))
            .filter(|home| home != from)
            .collect()
    }

    fn faults(&self) -> Vec<String> {
        let order = LAYERS.concat();
        let place = |name: &Name| {
            order
                .iter()
                .position(|module| *module == name[0])
                .unwrap_or_else(|| panic!("{name:?} has no layer"))
        };
        let mut faults = Vec::new();
        for from in self.0.keys().filter(|name| !name.is_empty()) {
            let upward = self.imports(from).into_iter().filter(|home| place(home) > place(from));
            faults.extend(
                upward.map(|home| format!("{} imports {}, above it", from.join("/"), home.join("/"))),
            );

            let (mut reached, mut open) = (BTreeSet::new(), Vec::from_iter(self.imports(from)));
            while let Some(next) = open.pop() {
                open.extend(reached.insert(next.clone()).then(|| self.imports(&next)).into_iter().flatten());
            }
            faults.extend(reached.contains(from).then(|| format!("{} is in a circle", from.join("/"))));

            let front_ends = LAYERS[LAYERS.len() - 1];
            let is_front_end = front_ends.contains(&from[0].as_str());
            for path in self.0[from].uses.iter().filter(|path| is_front_end && path[0] == "crate") {
                if !front_ends.contains(&path[1].as_str())
                    && order.contains(&path[1].as_str())
                    && !FOR_FRONT_ENDS.iter().any(|allowed| path[1..].join("::").starts_with(allowed))
                {
                    faults.push(format!("{} reaches under the API for {}", from.join("/"), path.join("::")));
                }
            }
        }
        faults
    }
}

#[test]
fn the_layers_hold() {
    assert_eq!(Sources::read().faults(), [""; 0]);
}

#[test]
fn each_kind_of_breach_is_seen() {
    for (file, addition, fault) in [
        ("store/tables", "use crate::engine::Corpus;", "store/tables imports engine/corpus/source, above it"),
        ("jobs/ingest/encode", "fn f(_: super::Ingest) {}", "jobs/ingest/encode is in a circle"),
        (
            "cli/pairs",
            "use crate::{store::Snapshot};",
            "cli/pairs reaches under the API for crate::store::Snapshot",
        ),
    ] {
        let mut sources = Sources::read();
        sources.parse(file.split('/').map(String::from).collect(), addition);
        assert!(sources.faults().contains(&fault.into()), "{fault}");
    }
}

/// The library names an option in backticks, and each front end spells it in its own way.
#[test]
fn only_the_command_spells_flags() {
    let script =
        r#"grep -rnE '(^|[ "(`])--[a-z]{2,}' src --include='*.rs' --exclude-dir=cli --exclude-dir=tests"#;
    let found =
        std::process::Command::new("sh").args(["-c", script]).current_dir(project("")).output().unwrap();
    let found = String::from_utf8(found.stdout).unwrap();
    let is_style_sheet = |line: &&str| line.contains("style=");
    assert!(found.lines().any(|line| is_style_sheet(&line)), "the search finds what it should");
    assert_eq!(Vec::from_iter(found.lines().filter(|line| !is_style_sheet(line))), [""; 0]);
}
