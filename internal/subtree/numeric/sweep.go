package numeric

import "math/bits"

// sweeper finds, for eight splits of a node at once, the least loss of a leaf
// and of a stump on each of their sides.
//
// It counts in 32 bits and knows no least leaf size. Where that matters, its
// losses are lower bounds.
type sweeper struct {
	node  *node
	shift int  // a unit here is 2^shift units of loss
	exact bool // the losses are those of allowed trees

	gains    []smallGain // as node.gains
	programs []program   // by axis
	byClass  program     // a run for each class, then one for the rows' worth

	members []uint8 // by row: the lanes that have it on their first side
	sums    []vector
	state   []laneState
	totals  [][2]vector // by class

	// The outcome of a sweep, by side and lane.
	worth, leaf, stump [2]vector
	byGroup            [groups][2]vector // stump, for each group of axes that was swept
}

type smallGain struct{ amount, class int32 }

// program is the sweep along an axis.
type program struct {
	steps []step
	runs  []stretch
	ready bool
}

// load makes n the node to sweep.
func (s *sweeper) load(n *node) {
	s.node = n
	// The totals of a run may count each of a row's gains.
	s.shift = max(n.zeros, bits.Len64(uint64(n.worth))+bits.Len(uint(n.width))-31)
	s.exact = s.shift == n.zeros && n.minLeaf == 1
	s.gains = resize(s.gains, len(n.gains))
	shift := uint(s.shift) & 63
	for i := 0; i < len(n.gains); i += n.width {
		// It is the losses that have to be rounded down.
		worth := n.gains[i].amount
		s.gains[i] = smallGain{int32(worth >> shift), n.gains[i].class}
		for j := i + 1; j < i+n.width; j++ {
			s.gains[j] = smallGain{int32(worth>>shift - (worth-n.gains[j].amount)>>shift), n.gains[j].class}
		}
	}
	s.programs = resize(s.programs, len(n.axes))
	for axis := range s.programs {
		s.programs[axis].ready = false
	}
	s.members = resize(s.members, n.size())
	s.sums = resize(s.sums, n.classes+1)
	s.state, s.totals = resize(s.state, n.classes), resize(s.totals, n.classes)
	s.compileByClass()
}

// compileByClass sorts the gains by class. Each run ends in a step of 0, so that
// none is empty.
func (s *sweeper) compileByClass() {
	n, p := s.node, &s.byClass
	p.runs = resize(p.runs, n.classes+1)
	runs := p.runs
	clear(runs)
	next := func(class int32) *int32 { return &runs[class].gap } // free until the sweep
	for _, g := range s.gains {
		*next(g.class)++
	}
	start := int32(0)
	for class := range int32(n.classes) {
		start, *next(class) = start+*next(class)+1, start
	}
	steps := resize(p.steps, int(start))
	for i, g := range s.gains {
		row := i
		if n.width > 1 {
			row /= n.width
		}
		steps[*next(g.class)] = step{uint32(2 * row), g.amount}
		*next(g.class)++
		runs[g.class].total += g.amount
	}
	for class := range int32(n.classes) {
		steps[*next(class)] = step{row: 1}
	}
	if n.width > 1 {
		for row := range n.size() {
			amount := s.gains[row*n.width].amount
			steps = append(steps, step{uint32(2 * row), amount})
			runs[n.classes].total += amount
		}
		steps[len(steps)-1].row++
	}
	p.steps = steps
}

// compile turns the list of an axis into runs. A gap between two ties that gain
// in one and the same class is left inside a run: moving such a cut to one end
// of the run or the other loses nothing.
func (s *sweeper) compile(p *program, list []entry) {
	width := s.node.width
	steps, runs := resize(p.steps, len(list)*width), p.runs[:0]
	var (
		total, totalAtGap int32
		start, gap        int  // the steps before the open run, and before the last gap
		mixed             bool // the open tie has more than one class
	)
	end := func(at int, r stretch) {
		steps[at-1].row++
		runs, start = append(runs, r), at
	}
	class, i := int32(0), 0
	if len(list) > 0 {
		class = s.gains[int(list[0].row())*width].class
	}
	for _, e := range list {
		if e.startsTie() {
			gap, totalAtGap = i, total
		}
		if mixed && gap == i {
			end(i, stretch{class, -1, total})
			mixed = false
		}
		for _, g := range s.gains[int(e.row())*width:][:width] {
			if g.class != class {
				if gap > start {
					end(gap, stretch{class, -1, totalAtGap})
				}
				if i > start {
					end(i, stretch{class, 0, total})
				}
				class, mixed = g.class, i > gap
			}
			steps[i] = step{uint32(e &^ 1), g.amount}
			total += g.amount
			i++
		}
	}
	if i > 0 {
		end(i, stretch{class, -1, total})
	}
	p.steps, p.runs, p.ready = steps, runs, true
}

// sweep works out the outcome for the lanes in members, over a set of axes. It
// reports whether it had the time.
func (s *sweeper) sweep(set axisSet, stop *signal) bool {
	s.sweepLeaves()
	s.stump = s.leaf
	for axis := range s.programs {
		if !set.has(axis) {
			continue
		}
		if stop.Load() {
			return false
		}
		p, best := &s.programs[axis], &s.byGroup[axis%groups]
		if !p.ready {
			s.compile(p, s.node.list(axis))
		}
		if axis < groups {
			*best = [2]vector{}
		}
		s.sums = resize(s.sums, len(p.runs))
		accumulate(s.sums, p.steps, s.members)
		bestStumps(best, p.runs, s.sums, s.state, s.totals)
		raise(&s.stump, best)
	}
	return true
}

// sweepLeaves sets the totals, the worth and the gains of a leaf.
func (s *sweeper) sweepLeaves() {
	runs, classes := s.byClass.runs, len(s.totals)
	s.sums = resize(s.sums, len(runs))
	accumulate(s.sums, s.byClass.steps, s.members)
	s.leaf, s.worth = [2]vector{}, [2]vector{}
	var before vector
	for class, r := range runs {
		total := &s.worth
		if class < classes {
			total = &s.totals[class]
		} else if s.node.width == 1 {
			break
		}
		for lane, sum := range &s.sums[class] {
			total[first][lane] = sum - before[lane]
			total[second][lane] = r.total - total[first][lane]
		}
		if before = s.sums[class]; class < classes {
			raise(&s.leaf, total)
			for lane := range lanes {
				s.worth[first][lane] += total[first][lane]
				s.worth[second][lane] += total[second][lane]
			}
		}
	}
}

func raise(best, other *[2]vector) {
	for lane := range lanes {
		best[first][lane] = max(best[first][lane], other[first][lane])
		best[second][lane] = max(best[second][lane], other[second][lane])
	}
}

// lossOf returns the loss of a side that has the gains, before any penalty.
func (s *sweeper) lossOf(gains *[2]vector, side, lane int) int64 {
	return int64(s.worth[side][lane]-gains[side][lane]) << (uint(s.shift) & 63)
}

// loss returns the least loss of a side that may have so many splits.
func (s *sweeper) loss(side, lane, budget int) int64 {
	if budget == 0 {
		return s.lossOf(&s.leaf, side, lane)
	}
	return min(s.lossOf(&s.leaf, side, lane), s.lossOf(&s.stump, side, lane)+s.node.penalty)
}

// below returns the groups of the set in which a stump on the side loses less
// than limit.
func (s *sweeper) below(side, lane int, set axisSet, limit int64) axisSet {
	for rest := uint64(set); rest != 0; rest &= rest - 1 {
		group := bits.TrailingZeros64(rest)
		if s.lossOf(&s.byGroup[group], side, lane)+s.node.penalty >= limit {
			set &^= 1 << group
		}
	}
	return set
}
