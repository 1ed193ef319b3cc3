package hull

import (
	"math"
	"slices"

	"github.com/flowtree/flowtree/internal/run"
	"github.com/flowtree/flowtree/tree"
)

// This file goes between trees and ROC space: it gives a point its score, a tree its point, and
// a plane its problem with rewards.

// A space is the ROC space of a job.
type space struct {
	job    run.Job
	labels []int      // by row: 1 for the positive class, and else 0
	totals [2]float64 // the weight of each of those labels, as a share of all
	shares []float64  // by row: its share of the weight of its label
	// lightest is the least share of all weight that a row has, unless it has none.
	lightest float64
}

func newSpace(job run.Job) *space {
	p := job.Problem
	s := &space{job: job, labels: make([]int, len(p.Labels)), shares: make([]float64, len(p.Labels)), lightest: 1}
	var weights [2]float64
	for row, label := range p.Labels {
		if label == p.Positive {
			s.labels[row] = 1
		}
		weights[s.labels[row]] += s.weight(row)
	}
	for row, label := range s.labels {
		if w, all := s.weight(row), weights[0]+weights[1]; w > 0 {
			s.shares[row], s.totals[label], s.lightest = w/weights[label], weights[label]/all, min(s.lightest, w/all)
		}
	}
	return s
}

func (s *space) weight(row int) float64 {
	if weights := s.job.Problem.Weights; weights != nil {
		return weights[row]
	}
	return 1
}

// score returns the F1 score or the Matthews correlation at a point.
func (s *space) score(p point) float64 {
	negatives, positives := s.totals[0], s.totals[1]
	called := float64(positives*p.x) + float64(negatives*p.y)
	above, below := 2*positives*p.x, called+positives
	if s.job.Problem.Loss == tree.MCC {
		notCalled := float64(positives*(1-p.x)) + float64(negatives*(1-p.y))
		above, below = math.Sqrt(positives*negatives)*(p.x-p.y), math.Sqrt(called)*math.Sqrt(notCalled)
	}
	if !(below > 0) {
		return 0
	}
	return above / below
}

// blur returns the most by which the rounding of a point's rates may change its score. A class with
// next to no weight magnifies that of the other class's rate. Under F1 only the positive one does.
func (s *space) blur() float64 {
	const rateError = 0x1p-49
	share, isMCC := s.totals[1], s.job.Problem.Loss == tree.MCC
	if isMCC {
		share = min(share, s.totals[0])
	}
	switch {
	case share == 0: // all trees have the same score
		return 0
	case isMCC && s.lightest < rateError: // a tree may pass for a corner, where the score rises as a root
		return min(math.Sqrt(rateError/share), 1)
	}
	return min(rateError/share, 1)
}

// square returns a polygon that holds all trees but those that call no row positive, or every
// row. The correlation is too steep near those two corners for any line to settle it there.
func (s *space) square() polygon {
	negatives, positives := s.totals[0], s.totals[1]
	return polygon{{0, 0}, {1, 0}, {1, 1}, {0, 1}}.
		clip(halfPlane{-positives, negatives, -s.lightest / 2}).
		clip(halfPlane{positives, -negatives, 1 - s.lightest/2})
}

// Linear returns a problem with the rules of p whose objective is made of rewards. Those that the
// search hands to other engines are of its kind.
func Linear(p *tree.Problem) *tree.Problem {
	q := *p
	q.Loss, q.Weights, q.Positive = "", nil, 0
	return &q
}

// linear returns the job whose objective is α·x − β·y − γ·splits.
func (s *space) linear(alpha, beta, gamma float64) run.Job {
	job, p := s.job, Linear(s.job.Problem)
	p.Labels, p.Classes, p.Penalty, p.Rewards = s.labels, 2, gamma, make([]float64, 2*len(s.labels))
	for row, label := range s.labels {
		p.Rewards[2*row+1] = [2]float64{-beta, alpha}[label] * s.shares[row]
	}
	job.Problem, job.Cutoff = p, nil
	return job
}

// A candidate is a feasible tree with its place in ROC space.
type candidate struct {
	run.Result // of which Tree, Thresholds and Objective are set
	at         point
	splits     int
}

// place returns the candidate for a tree of a linear job. Its leaves get the problem's classes: the
// positive one for 1, and for 0 the heaviest other one.
func (s *space) place(t *tree.Tree, thresholds []run.Threshold) candidate {
	p := s.job.Problem
	c := candidate{splits: t.Splits()}
	c.Tree, c.Thresholds = t.Clone(), thresholds
	rows := make([]int, len(s.labels))
	for row := range rows {
		rows[row] = row
	}
	var called, missed [2]float64 // by label
	s.eachLeaf(c.Tree, thresholds, rows, func(leaf *tree.Tree, rows []int) {
		sums := &called
		if leaf.Class == 1 || p.Classes == 1 {
			leaf.Class = p.Positive
		} else {
			leaf.Class, sums = s.heaviestOther(rows), &missed
		}
		for _, row := range rows {
			sums[s.labels[row]] += s.weight(row)
		}
	})
	var rates [2]float64
	for label, weight := range called {
		if weight > 0 {
			rates[label] = weight / (weight + missed[label])
		}
	}
	c.at = point{rates[1], rates[0]}
	c.Objective = s.score(c.at) - 1 - float64(p.Penalty*float64(c.splits))
	return c
}

// eachLeaf visits the leaves of t with those of the rows that reach them. It reorders the rows.
func (s *space) eachLeaf(t *tree.Tree, thresholds []run.Threshold, rows []int, visit func(*tree.Tree, []int)) {
	if t.IsLeaf() {
		visit(t, rows)
		return
	}
	x, left := s.job.Problem.X, 0
	goesRight := func(row int) bool { return x.At(row, t.Feature) }
	if t.Feature >= x.Features() {
		threshold := thresholds[t.Feature-x.Features()]
		goesRight = func(row int) bool { return threshold.Right(s.job.Numeric[threshold.Column][row]) }
	}
	for i, row := range rows {
		if !goesRight(row) {
			rows[left], rows[i] = row, rows[left]
			left++
		}
	}
	s.eachLeaf(t.Left, thresholds, rows[:left], visit)
	s.eachLeaf(t.Right, thresholds, rows[left:], visit)
}

func (s *space) heaviestOther(rows []int) int {
	p := s.job.Problem
	weights := make([]float64, p.Classes)
	for _, row := range rows {
		weights[p.Labels[row]] += s.weight(row)
	}
	weights[p.Positive] = -1
	return slices.Index(weights, slices.Max(weights))
}
