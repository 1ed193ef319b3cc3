package bnb

import (
	"cmp"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/flowtree/flowtree/bnb/internal/domain"
	"github.com/flowtree/flowtree/lp"
)

const (
	// The pool may grow to poolBytes, and poolBytesPerVar more for each variable.
	poolBytes       = 4 << 20
	poolBytesPerVar = 8 << 10
	// leastEfficacy is the distance by which a kept cut has to miss a point to go back into the LP.
	leastEfficacy = 1e-4
)

// cut is a row beyond the model's own: a lazy row, a hook's cut or a built-in one. Its row never changes.
type cut struct {
	lp.Row
	hash uint64
	norm float64
	// A local cut holds below the node with this id, which is at this depth. A global one has depth 0.
	owner   int64
	depth   int32
	builtin bool
	used    atomic.Int64 // the pool's clock when it last entered an LP
}

func newCut(r lp.Row, hash uint64) *cut {
	c := &cut{hash: hash}
	c.Terms = slices.Clone(r.Terms)
	c.Lower, c.Upper = domain.Widen(r.Lower, r.Upper)
	for _, t := range r.Terms {
		c.norm += t.Coef * t.Coef
	}
	c.norm = max(math.Sqrt(c.norm), 1e-12)
	return c
}

func (c *cut) size() int64 { return 160 + 16*int64(len(c.Terms)) }

// efficacy is the distance from a point to the cut, negative if the point meets it.
func (c *cut) efficacy(values []float64) float64 {
	activity := 0.0
	for _, t := range c.Terms {
		activity += t.Coef * values[t.Var]
	}
	return max(c.Lower-activity, activity-c.Upper) / c.norm
}

// hashRow does not depend on the order of the terms. Rows with one hash count as the same: a collision
// could keep a cut out of an LP, but could not put a wrong one in or let a solution pass.
func hashRow(r *lp.Row) uint64 {
	hash := mix(math.Float64bits(r.Lower) + 3*mix(math.Float64bits(r.Upper)))
	for _, t := range r.Terms {
		hash += mix(mix(uint64(t.Var)+1) ^ math.Float64bits(t.Coef))
	}
	return hash
}

func mix(x uint64) uint64 {
	x = (x ^ x>>32) * 0x9e3779b97f4a7c15
	x = (x ^ x>>29) * 0xbf58476d1ce4e5b9
	return x ^ x>>32
}

// pool keeps global cuts for all workers, in or out of their LPs. When full it forgets the half that has
// been out of use the longest, which is safe because the lazy constraints judge every solution afresh.
type pool struct {
	limit int64
	clock atomic.Int64

	mu     sync.Mutex
	cuts   []*cut // only appended to or replaced, so a copy of the slice can be read without the lock
	byHash map[uint64]*cut
	bytes  int64
}

// add returns the pool's copy of a row.
func (p *pool) add(r lp.Row) *cut {
	hash := hashRow(&r)
	p.mu.Lock()
	defer p.mu.Unlock()
	if c := p.byHash[hash]; c != nil {
		return c
	}
	if p.bytes > p.limit {
		p.evict()
	}
	if p.byHash == nil {
		p.byHash = map[uint64]*cut{}
	}
	c := newCut(r, hash)
	c.used.Store(p.clock.Add(1))
	p.cuts, p.byHash[hash] = append(p.cuts, c), c
	p.bytes += c.size()
	return c
}

func (p *pool) evict() {
	stamps := make([]int64, len(p.cuts))
	for i, c := range p.cuts {
		stamps[i] = c.used.Load()
	}
	slices.Sort(stamps)
	median := stamps[len(stamps)/2]
	p.drop(func(c *cut) bool { return c.used.Load() <= median })
}

// forget removes the cuts for which doomed is true.
func (p *pool) forget(doomed func(*cut) bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.drop(doomed)
}

func (p *pool) drop(doomed func(*cut) bool) {
	p.cuts = slices.DeleteFunc(slices.Clone(p.cuts), func(c *cut) bool {
		if !doomed(c) {
			return false
		}
		delete(p.byHash, c.hash)
		p.bytes -= c.size()
		return true
	})
}

func (p *pool) all() []*cut {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.cuts
}

// poolScan is a worker's place in the pool. Solving LPs earns it credit, in terms, which scanning spends:
// a large pool is seen a part at a time, and never costs more than a share of the LPs' work.
type poolScan struct {
	next   int
	credit int64
	found  []scoredCut
}

type scoredCut struct {
	*cut
	score float64
}

// recall returns the most violated of the kept cuts that hold at the node.
func (w *worker) recall() []*cut {
	scan := &w.poolScan
	scan.found = scan.found[:0]
	look := func(c *cut) {
		scan.credit -= int64(len(c.Terms)) + 8
		if score := c.efficacy(w.values); score > leastEfficacy {
			scan.found = append(scan.found, scoredCut{c, score})
		}
	}
	for depth := len(w.path) - 1; depth > 0 && len(w.model.Separators)+len(w.model.Bounders) > 0 && scan.credit > 0; depth-- {
		for _, c := range w.path[depth].node.cuts {
			look(c)
		}
	}
	global := w.pool.all()
	for left := len(global); left > 0 && scan.credit > 0; left-- {
		if scan.next++; scan.next >= len(global) {
			scan.next = 0
		}
		look(global[scan.next])
	}
	scan.credit = min(scan.credit, w.pool.limit/16)
	slices.SortStableFunc(scan.found, func(a, b scoredCut) int { return cmp.Compare(b.score, a.score) })
	cuts := make([]*cut, min(len(scan.found), 10+len(w.values)/20))
	for i := range cuts {
		cuts[i] = scan.found[i].cut
	}
	return cuts
}
