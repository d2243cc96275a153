//! Reading the bonded sites off the tight lists.

use super::lists::Lists;
use crate::backend::Contact;
use crate::backend::cpu::simd::points::Point;
use crate::potential::ForceField;

/// Adds a contact for each end that the thread owns.
pub fn find_contacts(
    field: &ForceField,
    lists: &Lists,
    positions: &[Point],
    id_of: impl Fn(usize) -> u64,
    contacts: &mut Vec<Contact>,
) {
    let mut add = |site: usize, partner: usize, separation| {
        let type_ids = [site, partner].map(|end| positions[end].type_id() as u32);
        let position = positions[site].vector();
        contacts.push(Contact { site: id_of(site), partner: id_of(partner), position, separation, type_ids });
    };
    for (term, lists) in lists.tight.iter().enumerate().filter(|(term, _)| field.terms[*term].binds) {
        for (list, inner) in
            lists.inward().map(|list| (list, true)).into_iter().chain([(&lists.outer, false)])
        {
            for pair in list.pairs() {
                let (first, second) = (positions[pair.first()], positions[pair.second()]);
                let [x, y, z] = [0, 1, 2].map(|axis| second.0[axis] - first.0[axis]);
                let rule = field.bond_rule(first.type_id(), second.type_id());
                if rule.is_some_and(|rule| rule.term == term && x * x + y * y + z * z < rule.radius.powi(2)) {
                    add(pair.first(), pair.second(), [x, y, z]);
                    if inner {
                        add(pair.second(), pair.first(), [-x, -y, -z]);
                    }
                }
            }
        }
    }
}
