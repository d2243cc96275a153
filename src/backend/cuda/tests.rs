//! The kernels under NVIDIA's own compiler, which needs no GPU.

use super::compiler::Compiler;
use super::kernels::{ForceKernels, ParticleKernels};
use super::model;
use crate::potential::{
    Angle, Bond, Fene, ForceField, Gaussian, HarmonicBond, Interaction, LennardJones, Model, Overlap,
    Potential, Swap, Wca,
};

/// Nothing, the dumbbells, the builder's repulsion, all pair formulas, a melt, and all at once.
fn models() -> Vec<String> {
    let swap = Swap { epsilon: 1.0, sigma: 1.0, n: 100.0, lambda: 1.0, r_cut: 1.3, shift: false };
    let terms = [
        (Potential::Overlap(Overlap { force: 1.0, range: 1.1 }), [0, 0]),
        (Potential::Wca(Wca { epsilon: 1.0, sigma: 1.0 }), [0, 0]),
        (Potential::Swap(swap), [0, 1]),
        (Potential::Lj(LennardJones { epsilon: 0.5, sigma: 1.0, r_cut: 2.5, shift: true }), [0, 0]),
        (Potential::Gaussian(Gaussian { epsilon: -2.0, sigma: 0.3, r_cut: 1.0, shift: true }), [0, 0]),
        (Potential::Swap(Swap { epsilon: 2.0, n: 7.0, ..swap }), [1, 2]),
        (Potential::Swap(Swap { epsilon: 3.0, n: 6.5, shift: true, ..swap }), [2, 2]),
    ]
    .map(|(potential, pair)| Interaction { potential, between: vec![pair] });
    let mut fields = Vec::from([0..0, 0..1, 1..3, 1..7].map(|some| ForceField::new(&terms[some], 3, None)));
    let bonds = vec![
        Some(Bond::Fene(Fene { k: 30.0, r_max: 1.5 })),
        Some(Bond::Harmonic(HarmonicBond { k: 400.0, r0: 1.0 })),
    ];
    let angles =
        vec![Some(Angle::Cosine { k: 1.5 }), Some(Angle::Harmonic { k: 5.0, theta0_degrees: 120.0 })];
    fields.push(fields[2].clone().with_links(&Model { bonds: bonds[..1].to_vec(), ..Model::default() }, 9.0));
    fields.push(fields[3].clone().with_links(&Model { bonds, angles, ..Model::default() }, 9.0));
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
