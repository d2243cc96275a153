//! The `[types]` tables: masses, and the moments and sites of rigid bodies.

use serde::Serialize;

use super::table::{Entry, Table};
use super::{Config, Located};
use crate::error::Result;
use crate::system::{MASSES, MOST_SITES, MOST_TYPES, Site, System, Vector};

/// What the config says of one particle type.
#[derive(Debug, Serialize)]
pub struct TypeConfig {
    pub mass: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inertia: Option<Located<Vector>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sites: Option<Vec<SiteConfig>>,
}

#[derive(Debug, Serialize)]
struct SiteConfig {
    #[serde(rename = "type")]
    type_name: Located<String>,
    at: Located<Vector>,
}

pub fn read_types(types: &Table) -> Result<Vec<(Located<String>, TypeConfig)>> {
    let read = |entry: Entry| {
        let table = entry.table()?;
        table.allow(&["mass", "inertia", "sites"])?;
        let config = TypeConfig {
            mass: table.optional("mass", |entry| entry.within(MASSES))?,
            inertia: table.optional("inertia", read_inertia)?,
            sites: table.optional("sites", read_sites)?,
        };
        Ok((entry.locate(entry.key.to_owned()), config))
    };
    types.entries().map(read).collect()
}

fn read_inertia(entry: Entry) -> Result<Located<Vector>> {
    let moment = |entry: Entry| if entry.not_negative()? == 0.0 { Ok(0.0) } else { entry.positive() };
    let moments = entry.list()?.map(moment).collect::<Result<Vec<_>>>()?;
    let wanted = "3 principal moments, such as [0.0, 0.0, 0.125] for a disk";
    Ok(entry.locate(moments.try_into().map_err(|_| entry.must_be(wanted))?))
}

fn read_sites(entry: Entry) -> Result<Vec<SiteConfig>> {
    if !(1..=MOST_SITES).contains(&entry.list()?.len()) {
        return Err(entry.error(format_args!(
            r#"must list from 1 to {MOST_SITES} sites, such as [{{ type = "P", at = [0.5, 0.0, 0.0] }}]"#
        )));
    }
    let read = |entry: Entry| {
        let table = entry.table()?;
        table.allow(&["type", "at"])?;
        Ok(SiteConfig { type_name: table.require("type")?.name()?, at: table.require("at")?.vector()? })
    };
    entry.list()?.map(read).collect()
}

impl Config {
    /// Gives the system's types the sites that the config lists, and adds the sites' own types.
    /// Without any sites, from here or from the start, particles have no orientation.
    pub fn shape(&self, system: &mut System) -> Result<()> {
        let mut bodies = system.bodies.take().unwrap_or_default();
        let listed = || self.types.iter().filter_map(|(name, config)| Some((name, config.sites.as_ref()?)));
        for (name, sites) in listed() {
            let owner = super::model::type_index(system, name)?;
            let mut shape = Vec::new();
            for SiteConfig { type_name, at } in sites {
                if system.periodic_box.dimensions == 2 && at.value[2] != 0.0 {
                    return Err(at.place.error("the system has two dimensions, so a site's z must be 0"));
                }
                shape.push(Site { type_id: type_of_site(system, type_name)?, at: at.value });
            }
            bodies.sites.resize(system.types.len(), Vec::new());
            bodies.sites[owner] = shape;
        }
        let is_rigid = |name: &Located<String>| {
            system
                .types
                .iter()
                .zip(&bodies.sites)
                .any(|(known, sites)| *known == name.value && !sites.is_empty())
        };
        let is_site = |name: &Located<String>| {
            bodies.sites.iter().flatten().any(|site| system.types[site.type_id as usize] == name.value)
        };
        let named = listed().flat_map(|(name, sites)| sites.iter().map(|site| &site.type_name).chain([name]));
        if let Some(name) = named.into_iter().find(|name| is_rigid(name) && is_site(name)) {
            return Err(name.place.error(format_args!(
                "`{}` is a rigid body, so it cannot also be a site. Give the site a type of its own",
                name.value
            )));
        }
        for (name, TypeConfig { inertia, .. }) in &self.types {
            if let Some(inertia) = inertia.as_ref().filter(|_| !is_rigid(name)) {
                super::model::type_index(system, name)?;
                return Err(inertia.place.error(format_args!(
                    "`inertia` is for rigid bodies, and `{}` has no `sites`. Add some, or remove it",
                    name.value
                )));
            }
        }
        system.bodies = bodies.sites.iter().any(|sites| !sites.is_empty()).then_some(bodies);
        self.require_room_for_bodies(system)
    }

    /// A body must not reach its own periodic image.
    fn require_room_for_bodies(&self, system: &System) -> Result<()> {
        let copies = self.start.replicate.value;
        let width = crate::system::Tiling::new(system, copies).whole.periodic_box.narrowest_width();
        let arm = system.longest_arm();
        if 4.0 * arm <= width {
            return Ok(());
        }
        let sites = self.types.iter().filter_map(|(_, config)| config.sites.as_ref()).flatten();
        let length = |site: &SiteConfig| site.at.value.iter().map(|x| x * x).sum::<f64>();
        let place = sites
            .max_by(|a, b| length(a).total_cmp(&length(b)))
            .map_or(&self.start.replicate.place, |site| &site.at.place);
        Err(place.error(format_args!(
            "a site lies {arm} from its centre, beyond a quarter of the box's narrowest width, {width}. \
             Enlarge the system with `replicate`"
        )))
    }

    /// A builder has no file to take a body's moments from.
    pub fn require_inertia(&self) -> Result<()> {
        let lacking =
            self.types.iter().find(|(_, config)| config.sites.is_some() && config.inertia.is_none());
        lacking.map_or(Ok(()), |(name, _)| {
            Err(name.place.error(format_args!(
                "the rigid type `{}` needs its principal moments. Add `inertia`, such as [0.1, 0.1, 0.1]",
                name.value
            )))
        })
    }
}

fn type_of_site(system: &mut System, name: &Located<String>) -> Result<u32> {
    if let Some(type_id) = system.types.iter().position(|known| *known == name.value) {
        return Ok(type_id as u32);
    }
    if system.types.len() == MOST_TYPES {
        return Err(name.place.error(format_args!("this is one type more than the limit of {MOST_TYPES}")));
    }
    system.types.push(name.value.clone());
    Ok(system.types.len() as u32 - 1)
}
