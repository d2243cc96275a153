//! The kernels under NVIDIA's own compiler, which needs no GPU.

use super::compiler::Compiler;
use super::kernels::{ForceKernels, ParticleKernels};
use super::model;
use crate::potential::radial::fene::Fene;
use crate::potential::radial::gaussian::Gaussian;
use crate::potential::radial::harmonic::Harmonic;
use crate::potential::radial::lj::LennardJones;
use crate::potential::radial::overlap::Overlap;
use crate::potential::testing::{pair, swap, wca};
use crate::potential::{Angle, Bond, ForceField, Interaction, Model, Potential};

/// Nothing, the dumbbells, the builder's repulsion, all pair formulas, a melt, and all at once.
fn models() -> Vec<String> {
    let terms = [
        (Potential::pair(Overlap { force: 1.0, range: 1.1 }), [0, 0]),
        (wca(), [0, 0]),
        (swap(1.0, 100.0, false), [0, 1]),
        (pair(LennardJones { epsilon: 0.5, sigma: 1.0 }, 2.5, true), [0, 0]),
        (pair(Gaussian { epsilon: -2.0, sigma: 0.3 }, 1.0, true), [0, 0]),
        (swap(2.0, 7.0, false), [1, 2]),
        (swap(3.0, 6.5, true), [2, 2]),
    ]
    .map(|(potential, pair)| Interaction { potential, between: vec![pair] });
    let mut fields = Vec::from([0..0, 0..1, 1..3, 1..7].map(|some| ForceField::new(&terms[some], 3, None)));
    let bonds = vec![
        Some(Bond(Fene { k: 30.0, r_max: 1.5 }.into())),
        Some(Bond(Harmonic { k: 400.0, r0: 1.0 }.into())),
    ];
    let angles =
        vec![Some(Angle::Cosine { k: 1.5 }), Some(Angle::Harmonic { k: 5.0, theta0_degrees: 120.0 })];
    fields.push(
        fields[2].clone().with_bonded_terms(&Model { bonds: bonds[..1].to_vec(), ..Model::default() }, 9.0),
    );
    fields.push(fields[3].clone().with_bonded_terms(&Model { bonds, angles, ..Model::default() }, 9.0));
    fields.iter().map(model::header).collect()
}

#[test]
#[ignore = "needs NVIDIA's NVRTC, which `make test` provides"]
fn kernels_compile_to_cubins_without_warnings_or_spills() {
    let mut programs = vec![(ParticleKernels::source(), String::new())];
    programs.extend(models().into_iter().map(|model| (ForceKernels::source(), model)));
    for architecture in [70, 80, 90] {
        let mut compiler = Compiler::new(architecture).expect("NVRTC is there");
        compiler.options.push("--ptxas-options=-v".to_owned());
        for (source, model) in &programs {
            let cubin = compiler.compile(source, model).unwrap_or_else(|error| panic!("{error}"));
            let log = &cubin.log;
            println!("{log}");
            assert!(cubin.image().starts_with(b"\x7fELF"), "this is not NVIDIA's NVRTC");
            // That sm_70 is deprecated says nothing about the source.
            let mut remarks = log.lines().filter(|line| !line.contains("Architectures prior to"));
            assert!(!remarks.any(|line| line.to_lowercase().contains("warning")), "{log}");
            let clean =
                log.matches(" 0 bytes stack frame, 0 bytes spill stores, 0 bytes spill loads").count();
            assert_eq!(clean, source.matches("decltype").count(), "{log}");
        }
    }
}
