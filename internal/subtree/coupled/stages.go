package coupled

import "slices"

const (
	// noticeable is a few milliseconds of work: less is not worth a heuristic.
	noticeable = 200_000
	// anyEffort lets a search run to its end.
	anyEffort int64 = 1 << 61
)

// solveModel reports whether it has proved the incumbent optimal, or the problem
// infeasible if there is none.
func (s *search) solveModel() bool {
	all := s.newSpace(s.run.columns.usable)
	if s.run.columns.binding {
		s.solveColumns(all)
		return s.settled() && !s.halted()
	}
	exact := scope{space: all, depth: s.depth, whole: true}
	s.approach(exact, s.dual)
	if s.depth >= 4 && !slices.ContainsFunc(s.dual.multipliers[:len(s.run.inForce)], func(mu float64) bool { return mu != 0 }) {
		s.tryUncoupled()
	}
	return s.solve(exact, s.dual, anyEffort) && !s.halted()
}

// solve reports whether it has proved that no tree of the scope beats the
// incumbent. It gives up after about effort units of listing trees.
func (s *search) solve(sc scope, d *dual, effort int64) bool {
	if s.ended() {
		return !s.halted()
	}
	most, work := 8+6*s.dims, sc.valueWork()
	if effort < anyEffort {
		r, _ := s.relax(sc, d, nil, int(min(int64(most), 3+effort/work)))
		return r != nil && s.widen(r, effort)
	}
	// Where a try is costly, listing under nearly right multipliers may well be
	// quicker than finding better ones, so the two take turns.
	var r *round
	for tries := int(min(int64(most), 1+noticeable/work)); ; tries *= 2 {
		var final bool
		if r, final = s.relax(sc, d, r, tries); r == nil {
			return false
		} else if final || tries >= most {
			return s.widen(r, anyEffort)
		} else if proved := s.widen(r, int64(tries)*work/8); proved || s.halted() {
			return proved
		}
	}
}

// approach searches ever larger parts of a scope that is costly to search
// whole. They give good trees early, and multipliers that are nearly right.
//
// Under many tight constraints, deep trees near the greatest gain are too many
// to list and none of them may be feasible. So as long as the listing gives up,
// the next smaller depth has a turn.
func (s *search) approach(exact scope, d *dual) {
	total := exact.valueWork()
	if total < noticeable/4 || exact.depth <= 2 {
		return
	}
	duals := map[int]*dual{exact.depth: d}
	s.solve(scope{space: exact.space, depth: 2}, d, noticeable/4)
	first := scope{space: exact.space, depth: exact.depth, width: 1}.valueWork()
	for work := first; 8*work < total && !s.ended(); work = max(6*work, first<<(exact.depth-2)) {
		effort := min(max(2*work, noticeable*int64(s.dims)), total)
		for depth := exact.depth; depth >= 3; depth-- {
			if duals[depth] == nil {
				duals[depth] = d.fork()
			}
			if s.solve(widest(exact.space, depth, work), duals[depth], effort) {
				break
			}
		}
		if exact.whole && total > 16*noticeable {
			s.polish(exact.space, min(effort, total/16))
		}
	}
}

// widest returns the widest scope of a depth that takes at most so much work to
// value, or else the narrowest.
func widest(all *space, depth int, work int64) scope {
	sc := scope{space: all, depth: depth}
	for width := len(all.features) - 1; width > 0 && sc.valueWork() > work; width -= 1 + width/8 {
		sc.width = width
	}
	return sc
}
