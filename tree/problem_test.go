package tree_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/flowtree/flowtree/dataset"
	"github.com/flowtree/flowtree/internal/oracle"
	"github.com/flowtree/flowtree/tree"
)

// either has the four rows of two features, labelled with their OR, and a third
// feature that is always 0.
func either() *tree.Problem {
	x := dataset.NewBits(4, 3)
	x.Set(1, 0)
	x.Set(2, 1)
	x.Set(3, 0)
	x.Set(3, 1)
	return &tree.Problem{X: x, Labels: []int{0, 1, 1, 1}, Classes: 2, Depth: 2}
}

func ExampleProblem_Score() {
	p := either()
	p.Lambda, p.MinLeaf = 0.25, 2
	score, err := p.Score(tree.Split(0, tree.Split(1, tree.Leaf(0), tree.Leaf(1)), tree.Leaf(1)))
	fmt.Println(score.Objective, score.Errors, score.Broken, err)
	// Output: 2.5 0 [least rows per leaf] <nil>
}

func TestScoreAgreesWithTheOracle(t *testing.T) {
	for seed := range uint64(300) {
		p, rng := oracle.Size{Trees: 500}.Random(seed, oracle.All), rand.New(rand.NewPCG(seed, 0))
		oracle.Each(p, func(candidate *tree.Tree) {
			if rng.IntN(5) > 0 {
				return
			}
			objective, broken := oracle.Judge(p, candidate)
			score, err := p.Score(candidate)
			if err != nil || score.Feasible() != (broken == "") || math.Abs(score.Objective-objective) > 1e-9*max(1, math.Abs(objective)) {
				t.Fatalf("seed %d: %s scores %v and breaks %v, want %v and %q (%v)", seed, oracle.Text(candidate), score.Objective, score.Broken, objective, broken, err)
			}
		})
	}
}

func TestGreedyIsFeasible(t *testing.T) {
	for seed := range uint64(1000) {
		p := oracle.Random(seed, []oracle.Kinds{oracle.Plain, oracle.All}[seed%2])
		greedy, err := p.Greedy(context.Background())
		if err != nil || greedy == nil && seed%2 == 0 {
			t.Fatalf("seed %d: no tree (%v)", seed, err)
		}
		if greedy != nil {
			if _, broken := oracle.Judge(p, greedy); broken != "" {
				t.Fatalf("seed %d: %s breaks %s", seed, oracle.Text(greedy), broken)
			}
		}
	}
}

func TestGreedyWithNoTimeLeft(t *testing.T) {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	if greedy, err := either().Greedy(ctx); err != nil || oracle.Text(greedy) != "f0(f1(0 1) 1)" {
		t.Errorf("got %s (%v)", oracle.Text(greedy), err)
	}
}

func TestValidate(t *testing.T) {
	row := func(c tree.Constraint) func(*tree.Problem) {
		return func(p *tree.Problem) { p.Constraints = []tree.Constraint{c} }
	}
	for want, spoil := range map[string]func(*tree.Problem){
		"no rows":            func(p *tree.Problem) { p.X = nil },
		"3 labels":           func(p *tree.Problem) { p.Labels = p.Labels[:3] },
		"row 1 has label 1":  func(p *tree.Problem) { p.Classes = 1 },
		"lambda is NaN":      func(p *tree.Problem) { p.Lambda = math.NaN() },
		"depth is 13":        func(p *tree.Problem) { p.Depth = tree.MaxDepth + 1 },
		"row 3 for class 1":  func(p *tree.Problem) { p.Rewards = []float64{7: math.Inf(1)} },
		"root feature 3":     func(p *tree.Problem) { p.RootFeatures = []int{3} },
		"column 2 has no":    func(p *tree.Problem) { p.ColumnCosts = []float64{1, 1} },
		"no column costs":    func(p *tree.Problem) { p.ColumnBudget = 1 },
		"conflict [1 1]":     func(p *tree.Problem) { p.Conflicts = [][2]int{{1, 1}} },
		"cap has limits 2":   row(tree.Constraint{Name: "cap", Lower: 2, Upper: 1}),
		"0 has the term {Ro": row(tree.Constraint{Predictions: []tree.PredictionTerm{{Row: 4}}}),
		"0 has the term {No": row(tree.Constraint{Splits: []tree.SplitTerm{{Node: 4}}}),
	} {
		p := either()
		spoil(p)
		if err := p.Validate(); !errors.Is(err, tree.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestAccessorsOutOfRange(t *testing.T) {
	short := either()
	short.Rewards, short.Columns = []float64{1}, []int{7}
	var none *tree.Problem
	for i, x := range []float64{none.Reward(0, 0), none.Ceiling(), either().Reward(4, 0), either().Reward(0, -1), short.Reward(1, 0), short.Ceiling()} {
		if !math.IsNaN(x) {
			t.Errorf("call %d gives %v", i, x)
		}
	}
	if short.Column(0) != 7 || short.Column(1) != -1 {
		t.Errorf("columns %d and %d", short.Column(0), short.Column(1))
	}
}

func TestScoreRefusesMalformedTrees(t *testing.T) {
	loop := tree.Split(0, tree.Leaf(0), nil)
	loop.Right = loop
	for i, bad := range []*tree.Tree{nil, tree.Leaf(2), tree.Split(3, tree.Leaf(0), tree.Leaf(0)), tree.Split(0, nil, tree.Leaf(0)), loop} {
		if _, err := either().Score(bad); !errors.Is(err, tree.ErrInvalid) {
			t.Errorf("tree %d: got %v", i, err)
		}
	}
}

func TestLimitMetExactly(t *testing.T) {
	p := either()
	tenths := []tree.PredictionTerm{{Row: 0, Coef: 0.1}, {Row: 1, Coef: 0.1}, {Row: 2, Coef: 0.1}}
	for limit, want := range map[float64]bool{0.3: true, 0.3 - 1e-9: false} {
		p.Constraints = []tree.Constraint{{Predictions: tenths, Upper: limit}}
		if score, err := p.Score(tree.Leaf(0)); err != nil || score.Feasible() != want {
			t.Errorf("limit %v: breaks %v (%v)", limit, score.Broken, err)
		}
	}
}

func TestCertifyRemovesUselessSplits(t *testing.T) {
	twins := tree.Split(1, tree.Leaf(1), tree.Leaf(1))
	wasteful := tree.Split(2, tree.Split(0, twins, twins), tree.Leaf(0))
	for want, root := range map[string][]int{"1": nil, "f0(1 1)": {0}} {
		p := either()
		p.RootFeatures = root
		r, err := p.Certify(tree.Result{Status: tree.Limit, Tree: wasteful, Bound: math.Inf(1)})
		if err != nil || oracle.Text(r.Tree) != want || r.Objective != 3 || r.Bound != 4 || r.Gap() != 1.0/3 {
			t.Errorf("got %s with %v..%v, want %s (%v)", oracle.Text(r.Tree), r.Objective, r.Bound, want, err)
		}
	}
}

// The left twins are needed only for as long as the right ones are there.
func TestCertifyMergesUntilNoSplitIsUseless(t *testing.T) {
	p := either()
	p.RootFeatures = []int{0}
	p.Constraints = []tree.Constraint{{Splits: []tree.SplitTerm{{Node: 2, Feature: 1, Coef: 1}, {Node: 3, Feature: 1, Coef: -1}}, Upper: 1}}
	twins := tree.Split(1, tree.Leaf(1), tree.Leaf(1))
	r, err := p.Certify(tree.Result{Status: tree.Limit, Tree: tree.Split(0, twins, twins), Bound: math.Inf(1)})
	if err != nil || oracle.Text(r.Tree) != "f0(1 1)" {
		t.Errorf("got %s (%v)", oracle.Text(r.Tree), err)
	}
}

func TestCertifyRefusesFalseClaims(t *testing.T) {
	p := either()
	p.MaxSplits = 1
	for want, r := range map[string]tree.Result{
		"has no tree":     {Status: tree.Optimal},
		"below the bound": {Status: tree.Optimal, Tree: tree.Leaf(1), Bound: 4},
		"refutes":         {Status: tree.Limit, Tree: tree.Leaf(1), Bound: 2},
		"most splits":     {Status: tree.Limit, Tree: tree.Split(0, tree.Split(1, tree.Leaf(0), tree.Leaf(1)), tree.Leaf(1)), Bound: 4},
	} {
		if _, err := p.Certify(r); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

// A float64 may show a tree at the ceiling although a tiny penalty makes a smaller one better.
func TestCertifyProvesNothingWithinATolerance(t *testing.T) {
	perfect := tree.Split(0, tree.Split(1, tree.Leaf(0), tree.Leaf(1)), tree.Leaf(1))
	for tolerance, want := range map[float64]tree.Status{0: tree.Optimal, 1e-12: tree.Limit} {
		r, err := either().Certify(tree.Result{Status: tree.Limit, Tree: perfect, Bound: 5, Tolerance: tolerance})
		if err != nil || r.Status != want || (r.Bound > r.Objective) != (tolerance > 0) {
			t.Errorf("tolerance %v: %s with %v..%v (%v)", tolerance, r.Status, r.Objective, r.Bound, err)
		}
	}
}

func TestPredictEncodedRow(t *testing.T) {
	or, row := tree.Split(0, tree.Split(1, tree.Leaf(0), tree.Leaf(1)), tree.Leaf(1)), []bool{false, true}
	if got := []int{or.Predict(row), or.Predict([]bool{false, false}), or.Predict(row[:1])}; fmt.Sprint(got) != "[1 0 -1]" {
		t.Errorf("got %v", got)
	}
	if n := testing.AllocsPerRun(10, func() { or.Predict(row) }); n > 0 {
		t.Errorf("%v allocations", n)
	}
}
