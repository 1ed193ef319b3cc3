package hull

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/flowtree/flowtree/internal/loss"
	"github.com/flowtree/flowtree/internal/run"
	"github.com/flowtree/flowtree/tree"
)

// This file is the way into the engine, and its loop: choose a plane, search, clip.

// Rules lists what the engine takes into account. It hands on the rules on a tree's splits, so
// those work wherever another engine takes them with rewards.
var Rules = run.Common.With("Loss", "Weights", "Positive", "Numeric", "Sources", "Staged", "MaxSplits", "MinLeaf", "RootFeatures",
	"Conflicts", "MaxColumns", "ColumnCosts", "ColumnBudget", "Constraints")

// Takes reports whether the problem has a loss of this engine.
func Takes(p *tree.Problem) bool { return p.Loss == tree.F1 || p.Loss == tree.MCC }

// Solve is the [run.Engine] of this package.
func Solve(r *run.Run, job run.Job) error {
	if err := Rules.Check(job); err != nil {
		return err
	}
	p := job.Problem
	for _, c := range p.Constraints {
		if len(c.Predictions) > 0 {
			return fmt.Errorf("%w: the loss %s does not combine with constraints on predictions", errors.ErrUnsupported, p.Loss)
		}
	}
	s := &search{run: r, space: newSpace(job), margin: leastMargin, cutoff: math.Inf(-1)}
	if job.Cutoff != nil {
		s.cutoff = *job.Cutoff
	}
	proved, err := s.start()
	if err != nil || !proved {
		return err
	}
	if s.best.Tree == nil {
		r.Prove(nil, 0, 0)
		return nil
	}
	depths := []int{p.Depth}
	if depth := warmUpDepth(job); depth > 0 && s.fewest <= 1 {
		depths = []int{depth, p.Depth}
	}
	for _, depth := range depths {
		proved, err = s.close(depth)
		if err != nil || !proved {
			return err
		}
	}
	tolerance := 2*s.margin + s.rounding + s.space.blur()
	if tolerance <= loss.Precision {
		tolerance = 0
	}
	r.Prove(s.best.Tree, s.best.Objective, tolerance, s.best.Thresholds...)
	return nil
}

// warmUpDepth returns the depth of a first search, or 0 for none. It takes a small part of the
// time, and its trees spare the deep search most of its planes.
func warmUpDepth(job run.Job) int {
	if len(job.Numeric) > 0 {
		return min(job.Problem.Depth-1, 2)
	}
	return min(job.Problem.Depth-1, 3)
}

// leastMargin is how far above the incumbent's score the level lies. It keeps the incumbent
// clear of the chords, and is below the difference of any two F1 scores on 50,000 rows.
const leastMargin = 1e-11

// search is the state of a run.
type search struct {
	run   *run.Run
	space *space

	known  []candidate
	best   candidate
	cutoff float64
	fewest int // the least splits of a feasible tree

	bins   binning // nil as long as all thresholds are searched
	binned [][]float64

	depth    int       // of the present searches
	polygons []polygon // by splits

	// No corner may exceed its level by more than twice the margin, which grows if the geometry
	// runs out of digits. rounding is the most score that the other engines may have missed.
	margin, rounding float64
}

// start finds a feasible tree with the fewest splits, if there is one. It reports false if the
// run was stopped first.
func (s *search) start() (proved bool, err error) {
	smallest := run.Result{Result: tree.Result{Tree: tree.Leaf(0)}}
	job := s.space.linear(0, 0, 1)
	if score, err := job.Problem.Score(smallest.Tree); err != nil || !score.Feasible() {
		smallest, err = s.delegate(job)
		if err != nil || smallest.Status != tree.Optimal {
			return smallest.Status == tree.Infeasible, err
		}
	}
	s.fewest = smallest.Tree.Splits()
	for class := range 2 {
		smallest.Tree.Walk(func(_ int, node *tree.Tree) { node.Class = class })
		s.learn(smallest)
	}
	return true, nil
}

func (s *search) delegate(job run.Job) (run.Result, error) {
	if s.bins != nil {
		job.Numeric, job.Staged = s.binned, false
	}
	result, err := s.run.Delegate(s.run.Context(), job, tree.Settings{Threads: s.run.Threads, Memory: s.run.Memory})
	if s.bins != nil {
		s.bins.restore(result.Thresholds)
	}
	return result, err
}

// learn takes in the tree of a linear job. It returns its point, and whether that is new.
func (s *search) learn(result run.Result) (_ point, isNew bool) {
	c := s.space.place(result.Tree, result.Thresholds)
	if slices.ContainsFunc(s.known, func(k candidate) bool { return k.at == c.at && k.splits == c.splits }) {
		return c.at, false
	}
	s.known = append(s.known, c)
	if s.best.Tree == nil || c.Objective > s.best.Objective {
		s.best = c
		s.run.Offer(c.Tree, c.Objective, c.Thresholds...)
	}
	return c.at, true
}

// level returns the score that a tree with so many splits has to exceed. No level is below 0,
// which the tree from start reaches.
func (s *search) level(splits int) float64 {
	return max(0, max(s.best.Objective, s.cutoff)+1+float64(s.space.job.Problem.Penalty*float64(splits)))
}

// close searches until no tree of a depth can beat the incumbent. It reports false if the run was
// stopped first.
func (s *search) close(depth int) (proved bool, err error) {
	p := *s.space.job.Problem
	p.Depth, s.depth, s.polygons = depth, depth, nil
	// Without a penalty the splits do not matter, and one polygon serves all trees.
	last := loss.MostSplits(&p)
	for splits := 0; splits <= last && s.level(splits) < 1; splits++ {
		s.polygons = append(s.polygons, nil)
		if splits >= max(s.fewest, 1) {
			s.polygons[splits] = s.space.square()
			if p.Penalty == 0 {
				break
			}
		}
	}
	for idle := 0; ; idle++ {
		splits, corner, excess := s.worstCorner()
		if depth == s.space.job.Problem.Depth {
			s.run.Tighten(max(s.best.Objective, s.cutoff) + excess + s.space.blur())
		}
		if excess <= 2*s.margin {
			return true, nil
		}
		if s.run.Context().Err() != nil {
			return false, nil
		}
		// In exact arithmetic, a polygon is closed after one search for each known tree.
		if idle > 2*len(s.polygons)*(len(s.known)+2) {
			s.margin, idle = 16*s.margin, 0
			continue
		}
		isNew, err := s.probe(splits, corner)
		if err != nil {
			return false, err
		}
		if isNew {
			idle = 0
		}
	}
}

// worstCorner returns the corner that most exceeds its level, and by how much.
func (s *search) worstCorner() (splits, corner int, excess float64) {
	for i, corners := range s.polygons {
		for j, p := range corners {
			if above := s.space.score(p) - s.level(i); above > excess {
				splits, corner, excess = i, j, above
			}
		}
	}
	return splits, corner, excess
}

// probe searches beyond a plane that cuts off a corner, and clips the polygons by what it proves.
// It reports whether it found a new point.
func (s *search) probe(splits, corner int) (isNew bool, err error) {
	plane, ok := s.choosePlane(splits, corner)
	if !ok {
		return false, nil
	}
	job, cutoff := s.space.linear(plane.alpha, plane.beta, plane.gamma), plane.limit-float64(plane.gamma*float64(splits))
	job.Cutoff, job.Problem.Depth = &cutoff, s.depth
	if plane.budgeted {
		job.Problem.MaxSplits = splits
	}
	result, err := s.delegate(job)
	if err != nil {
		return false, err
	}
	limit := max(cutoff, result.Bound)
	if result.Tree != nil {
		var at point
		at, isNew = s.learn(result)
		if result.Status == tree.Optimal { // its point has more digits than its objective
			limit = max(cutoff, plane.excess(at)+plane.limit-float64(plane.gamma*float64(result.Tree.Splits())))
		}
	}
	if result.Chosen > 0 && s.depth < s.space.job.Problem.Depth { // the warm-up is not worth more
		s.polygons = nil
		return true, nil
	}
	if result.Chosen > 0 { // the proof holds for other thresholds than the next will
		s.chooseThresholds(result.Chosen)
		return true, nil
	}
	if s.depth == s.space.job.Problem.Depth {
		// Each row's reward is rounded to 2^-CostBits of their total, which is 1.
		slack := result.Tolerance + math.Ldexp(float64(len(s.space.labels)), -loss.CostBits-1)
		s.rounding = max(s.rounding, slack/plane.perScore)
	}
	for i, corners := range s.polygons {
		if !plane.budgeted || i <= splits {
			s.polygons[i] = corners.clip(halfPlane{plane.alpha, plane.beta, limit + float64(plane.gamma*float64(i))})
		}
	}
	return isNew, nil
}
