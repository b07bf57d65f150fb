//! Disjoint sets, by union-find.

/// A partition of the numbers below some count. The least member of each set leads it.
#[derive(Clone, PartialEq)]
pub(crate) struct Sets(Vec<u32>);

impl Sets {
    /// Each number by itself.
    pub(crate) fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    /// The `triangles` that hang together by their vertices.
    pub(super) fn of_triangles(triangles: &[[u32; 3]], vertex_count: usize) -> Self {
        let (mut sets, mut first_users) = (Self::new(triangles.len()), vec![None; vertex_count]);
        for (triangle, corners) in triangles.iter().enumerate() {
            for &vertex in corners {
                sets.join(triangle, *first_users[vertex as usize].get_or_insert(triangle));
            }
        }
        sets
    }

    pub(crate) fn leader(&mut self, mut member: usize) -> usize {
        while self.0[member] as usize != member {
            self.0[member] = self.0[self.0[member] as usize];
            member = self.0[member] as usize;
        }
        member
    }

    pub(super) fn are_joined(&mut self, first: usize, second: usize) -> bool {
        self.leader(first) == self.leader(second)
    }

    pub(crate) fn join(&mut self, first: usize, second: usize) {
        let [first, second] = [first, second].map(|member| self.leader(member));
        self.0[first.max(second)] = first.min(second) as u32;
    }

    /// The members of each set, all in ascending order.
    pub(crate) fn members(&mut self) -> Vec<Vec<usize>> {
        let (mut sets, mut places) = (Vec::new(), vec![0; self.0.len()]);
        for member in 0..self.0.len() {
            let leader = self.leader(member);
            if leader == member {
                places[member] = sets.len();
                sets.push(Vec::new());
            }
            sets[places[leader]].push(member);
        }
        sets
    }
}
