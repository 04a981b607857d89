//! Pairs the items of two lists whose order does not count.

use super::Verdict;
use super::key::Keys;
use foldhash::HashMap;
use std::collections::VecDeque;

/// Whether each of `ours` can have an item of its own among `theirs`.
///
/// `needs` gives keys that any item which fits one of ours has, and `has` all the keys of one of
/// theirs. So each of ours is compared only with the items that have its rarest key.
pub(super) fn pair_up<A, B>(
    (ours, needs): (&[A], impl Fn(&A) -> Keys),
    (theirs, has): (&[B], impl Fn(&B) -> Keys),
    fits: impl Fn(&A, &B) -> Verdict,
) -> Verdict {
    /// Below this, comparing all with all is cheaper than making keys.
    const FEW: usize = 4;

    // `None` lists every item.
    let mut lists: HashMap<Option<u64>, Vec<usize>> = HashMap::default();
    lists.insert(None, (0..theirs.len()).collect());
    let mut rarest = vec![None; ours.len()];
    if ours.len() > FEW {
        for (at, item) in theirs.iter().enumerate() {
            for key in has(item) {
                let list = lists.entry(Some(key)).or_default();
                if list.last() != Some(&at) {
                    list.push(at);
                }
            }
        }
        for (rarest, item) in rarest.iter_mut().zip(ours) {
            *rarest = needs(item)
                .into_iter()
                .min_by_key(|key| lists.get(&Some(*key)).map_or(0, Vec::len));
        }
    }
    let candidates = |our: usize| lists.get(&rarest[our]).map_or(&[][..], Vec::as_slice);
    let mut undecided = None;
    let mut fits = |our: usize, their: usize| {
        let verdict = fits(&ours[our], &theirs[their]).decided();
        verdict.map_err(|why| undecided = Some(why)).unwrap_or(false)
    };

    let mut owners = vec![None; theirs.len()];
    // How many at the start of each list have an owner, so that equal items are not passed again.
    let mut taken: HashMap<Option<u64>, usize> = HashMap::default();
    let is_paired = (0..ours.len()).all(|our| {
        let (list, taken) = (candidates(our), taken.entry(rarest[our]).or_default());
        *taken += list[*taken..].iter().take_while(|their| owners[**their].is_some()).count();
        match list[*taken..].iter().find(|their| owners[**their].is_none() && fits(our, **their)) {
            Some(&their) => owners[their] = Some(our),
            None => return make_room(our, &mut owners, candidates, &mut fits),
        }
        true
    });
    Verdict::from(is_paired).undecided_if(undecided)
}

/// A loose item may have taken the only one that suits a strict one. This moves earlier items on,
/// breadth first, until one of them reaches a free item.
fn make_room<'l>(
    our: usize,
    owners: &mut [Option<usize>],
    candidates: impl Fn(usize) -> &'l [usize],
    mut fits: impl FnMut(usize, usize) -> bool,
) -> bool {
    // Each reached item, and the item whose owner would move to it.
    let mut reached: HashMap<usize, Option<usize>> = HashMap::default();
    let mut movers = VecDeque::from([(our, None)]);
    while let Some((mover, from)) = movers.pop_front() {
        for &their in candidates(mover) {
            if reached.contains_key(&their) || !fits(mover, their) {
                continue;
            }
            reached.insert(their, from);
            if let Some(owner) = owners[their] {
                movers.push_back((owner, Some(their)));
                continue;
            }
            let mut free = their;
            while let Some(previous) = reached[&free] {
                owners[free] = owners[previous];
                free = previous;
            }
            owners[free] = Some(our);
            return true;
        }
    }
    false
}
