//! The rows of `network.csv`, their means, and the sizes of clusters.

use super::table::{Table, rewrite};
use super::{Observable, Setting};
use crate::dynamics::Engine;
use crate::error::Result;
use crate::io::PerParticleState;
use crate::io::file_names::{CLUSTER_SIZES, NETWORK};
use crate::measure::bonds::{BondState, Chemistry, ClusterSizes, Network, RowOwners};
use crate::simulation::state::StageState;
use crate::system::Topology;
use crate::timing::Phase;

pub struct NetworkObservable<'a> {
    setting: Setting<'a>,
    every: u64,
    network: Network<'a>,
    table: Table<'a>,
}

impl<'a> NetworkObservable<'a> {
    pub fn open(
        setting: Setting<'a>,
        every: u64,
        rows: RowOwners<'a>,
        topology: &Topology,
        chemistry: &Chemistry,
        state: &BondState,
    ) -> Result<Self> {
        let table = Table::open(setting, NETWORK, &Network::COLUMNS, state.network_bytes)?;
        Ok(Self { setting, every, network: Network::new(rows, chemistry, topology), table })
    }
}

impl Observable for NetworkObservable<'_> {
    fn record(&mut self, engine: &mut Engine, state: &mut StageState) -> Result<()> {
        if !engine.step.is_multiple_of(self.every) {
            return Ok(());
        }
        let step = engine.step;
        self.setting.world.clock.time(Phase::Output, || {
            let contacts = engine.contacts()?;
            let particles = engine.particle_view()?;
            let history = &mut state.bonds.network;
            let values =
                self.network.sample(&particles.system.periodic_box, &particles, contacts, history)?;
            self.table.append(&self.table.row(step, values))
        })
    }

    fn flush(&mut self, _: &mut Engine, state: &mut StageState, _: &mut PerParticleState) -> Result<()> {
        state.bonds.network_bytes = self.table.sync()?;
        let history = &state.bonds.network;
        state.findings.values.insert("network".to_owned(), history.means().collect());
        rewrite(self.setting, CLUSTER_SIZES, ClusterSizes::COLUMNS, history.sizes.rows(history.samples))
    }
}
