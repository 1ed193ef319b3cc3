package loss_test

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/flowtree/flowtree/dataset"
	"github.com/flowtree/flowtree/internal/loss"
	"github.com/flowtree/flowtree/internal/oracle"
	"github.com/flowtree/flowtree/tree"
)

var fitted = []tree.Loss{tree.Squared, tree.Poisson, tree.Brier, tree.Log}

// leafCost returns the cost of a leaf with the chosen rows, and their stake.
func leafCost(l *loss.Loss, chosen func(row int) bool) (cost, stake int64) {
	bases, stakes := l.RowTerms()
	sums, gain, base := make([]float64, l.Width), []float64{0}, int64(0)
	for row := range bases {
		if chosen(row) {
			base, stake = base+bases[row], stake+stakes[row]
			for k, x := range l.Row(row) {
				sums[k] += x
			}
		}
	}
	l.Form.Gains(gain, sums, 1)
	return l.Cost(base, gain[0]), stake
}

func eachFittedProblem(t *testing.T, test func(p *tree.Problem, s *loss.Scale, rng *rand.Rand) bool) {
	for _, name := range fitted {
		for seed := range uint64(200) {
			p := oracle.WithLoss(seed, oracle.Random(seed, oracle.Additive), name)
			if !test(p, loss.NewScale(p, 0), rand.New(rand.NewPCG(seed, 1))) {
				t.Fatalf("%s, seed %d:\n%s", name, seed, oracle.Describe(p))
			}
		}
	}
}

func TestCostsAreTheLossesOfLeaves(t *testing.T) {
	eachFittedProblem(t, func(p *tree.Problem, s *loss.Scale, _ *rand.Rand) bool {
		p.Penalty = 0
		single, _ := p.Score(tree.Leaf(0))
		for f := range p.X.Features() {
			left, _ := leafCost(s.Loss, func(row int) bool { return !p.X.At(row, f) })
			right, _ := leafCost(s.Loss, func(row int) bool { return p.X.At(row, f) })
			want, err := p.Score(tree.Split(f, tree.Leaf(0), tree.Leaf(0)))
			got := s.Objective(left+right, 0)
			if err != nil || math.Abs(got-want.Objective) > s.Tolerance()/2+1e-25 || s.Tolerance() > 1e-10*single.Loss+1e-25 {
				t.Errorf("objective %v ± %v, want %v (%v)", got, s.Tolerance()/2, want.Objective, err)
				return false
			}
		}
		return true
	})
}

func TestRowsAddAtLeastNothingAndAtMostTheirStake(t *testing.T) {
	eachFittedProblem(t, func(p *tree.Problem, s *loss.Scale, rng *rand.Rand) bool {
		for range 10 {
			some, more := rng.Uint64()&rng.Uint64(), rng.Uint64()&rng.Uint64()&rng.Uint64()
			before, stakeBefore := leafCost(s.Loss, func(row int) bool { return some>>(row%64)&1 != 0 })
			after, stakeAfter := leafCost(s.Loss, func(row int) bool { return (some|more)>>(row%64)&1 != 0 })
			if after < before-s.Loss.Rounding || after > before+stakeAfter-stakeBefore+s.Loss.Rounding {
				t.Errorf("rows with a stake of %d take the cost from %d to %d", stakeAfter-stakeBefore, before, after)
				return false
			}
		}
		return true
	})
}

func TestPureLeavesCostNothing(t *testing.T) {
	eachFittedProblem(t, func(p *tree.Problem, s *loss.Scale, _ *rand.Rand) bool {
		cost, _ := leafCost(s.Loss, func(row int) bool {
			if p.Targets == nil {
				return p.Labels[row] == p.Labels[0]
			}
			return p.Targets[row] == p.Targets[0] && (p.Exposures == nil || p.Targets[0] == 0)
		})
		return cost == 0
	})
}

func TestSplitGainsAreThoseOfTwoLeaves(t *testing.T) {
	eachFittedProblem(t, func(p *tree.Problem, s *loss.Scale, rng *rand.Rand) bool {
		l := s.Loss
		sides, whole := make([]float64, 2*l.Width), make([]float64, l.Width)
		for row := range p.X.Rows() {
			side := rng.IntN(2)
			for k, x := range l.Row(row) {
				sides[2*k+side] += x
				whole[k] += x
			}
		}
		var leaves, splits [2]float64
		l.Form.Gains(leaves[:], sides, 2)
		l.Form.SplitGains(splits[:], sides, 2, whole)
		return splits[0] == splits[1] && math.Abs(splits[0]-leaves[0]-leaves[1]) <= 1e-15*splits[0]
	})
}

// exactDivergence sums the series of (1+x)·ln(1+x) − x in s = x/(2+x), with 200 bits.
func exactDivergence(expected, deviation float64) float64 {
	number := func(x float64) *big.Float { return big.NewFloat(x).SetPrec(200) }
	count := number(0).Add(number(expected), number(deviation))
	s := number(0).Quo(number(deviation), number(0).Add(count, number(expected)))
	sum, power := number(0), number(0).Set(s)
	for n := 1.0; n < 3000; n += 2 {
		sum.Add(sum, number(0).Quo(power, number(n/2)))
		power.Mul(power, s).Mul(power, s)
	}
	result, _ := sum.Mul(sum, count).Sub(sum, number(deviation)).Float64()
	return result
}

func TestDivergenceKeepsItsDigits(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for i := range 200 {
		form, weight := loss.Divergence{Factors: []float64{1}, Ratio: 1}, math.Round(1e14*(1+rng.Float64()))
		deviation := math.Round(weight * math.Expm1(8*rng.Float64()-4))
		switch i % 4 {
		case 0:
			form.Ratio = 0x1p30
		case 1:
			deviation = math.Round(weight * (rng.Float64() - 0.4))
		}
		var got [1]float64
		form.Gains(got[:], []float64{weight, deviation}, 1)
		if want := exactDivergence(weight*form.Ratio, deviation); math.Abs(got[0]-want) > 0x1p-47*want {
			t.Errorf("%v expected and %v more: got %v, want %v", weight*form.Ratio, deviation, got[0], want)
		}
	}
}

func TestOffsetCostsNoPrecision(t *testing.T) {
	for _, name := range []tree.Loss{tree.Squared, tree.Poisson} {
		p := &tree.Problem{X: dataset.NewBits(4, 1), Loss: name, Targets: []float64{1e9, 1e9 + 2, 1e9 + 5, 1e9 + 1}, Depth: 1}
		s, want := loss.NewScale(p, 0), 2.0
		if name == tree.Poisson {
			want /= 1e9 + 1
		}
		cost, _ := leafCost(s.Loss, func(row int) bool { return row < 2 })
		if got := -s.Objective(cost, 0); math.Abs(got-want) > 1e-12*want || s.Tolerance() > 1e-11*want {
			t.Errorf("%s: loss %v ± %v, want %v", name, got, s.Tolerance(), want)
		}
	}
}

// The one huge regret is a whole number of steps, and the light row is far less than a step.
func TestASwallowedRowGivesATolerance(t *testing.T) {
	p := &tree.Problem{X: dataset.NewBits(2, 1), Labels: []int{0, 1}, Classes: 2, Depth: 1, Rewards: []float64{0, -1e18, 0, 1}}
	if s := loss.NewScale(p, 0); s.Grid != 0 || s.Tolerance() < 1 {
		t.Errorf("the grid is %v and the tolerance %v", s.Grid, s.Tolerance())
	}
}
