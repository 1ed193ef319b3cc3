package loss

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/flowtree/flowtree/tree"
)

// CostBits is the size of the greatest loss, as a cost. A float64 holds sums of that size
// exactly, and an int64 holds the prices of thousands of splits on top.
const CostBits = 50

// Infinite is above every cost, and two of them add up without overflow.
const Infinite = math.MaxInt64 / 2

// A Scale restates the objective of a problem as a whole number to minimise:
//
//	cost = PerStep·(the regrets of the predictions, in steps) + PerSplit·splits
//
// The step is the greatest number that all regrets are multiples of, which keeps sums small
// enough for narrow lanes. If they have none, they are rounded to 2^-CostBits of their total.
//
// Under a loss that fits leaves, Loss takes the place of the regrets, PerStep is 1, and a
// step is about 2^-CostBits of the loss of a single leaf.
type Scale struct {
	Loss *Loss // nil for a problem of rewards

	Total    int64 // the sum of the rows' stakes, in steps
	PerStep  int64 // a power of two
	PerSplit int64
	// Spacing is the least difference between two costs that is not a tie.
	Spacing int64
	// Grid, if not 0, divides the difference between the objectives of any two trees.
	Grid float64

	p       *tree.Problem
	step    float64 // in units of reward
	ceiling float64 // the objective at no cost
	least   float64 // the least positive regret or price, in units of the objective
	slack   float64 // the most that rounding moves two trees' objectives against each other
}

// NewScale returns the scale of a valid problem. The cost of every tree with up to so many
// splits stays below 2^(CostBits+1). An engine that never adds up more than the cost of a
// leaf and a few prices passes 0.
func NewScale(p *tree.Problem, splits int) *Scale {
	if FitsLeaves(p) {
		return newLossScale(p, splits)
	}
	s := &Scale{p: p, step: 1, Total: int64(len(p.Labels)), ceiling: p.Ceiling(), least: 1}
	stakes := float64(s.Total)
	if p.Rewards != nil {
		stakes, s.least = measure(p)
	}
	price := Price(p)
	if stakes == 0 { // only the splits count
		s.Total, s.step = 0, cmp.Or(p.SplitCost(), 1)
		stakes = s.step
	}
	size := stakes + min(price, 2*stakes)*float64(splits)
	if p.Rewards != nil && s.Total > 0 {
		s.chooseStep(max(math.Ldexp(size, 1-CostBits), math.SmallestNonzeroFloat64))
	}
	s.PerStep = 1 << max(0, CostBits-1-bits.Len64(uint64(size/s.step)+1))
	s.setPrice(price)
	return s
}

// Price returns what a split has to gain, in units of reward. It is +Inf if rewards count
// for nothing.
func Price(p *tree.Problem) float64 { return p.SplitCost() / (1 - p.Lambda) }

// MostSplits returns a number of splits that no feasible tree exceeds.
func MostSplits(p *tree.Problem) int {
	most := min(1<<min(p.Depth, 30)-1, p.X.Rows()-1)
	if p.MaxSplits > 0 {
		most = min(most, p.MaxSplits)
	}
	return most
}

// measure returns the sum of the stakes, and the least regret above 0 or +Inf.
func measure(p *tree.Problem) (stakes, least float64) {
	least = math.Inf(1)
	for rewards := range slices.Chunk(p.Rewards, p.Classes) {
		best, stake := Greatest(rewards), 0.0
		for _, r := range rewards {
			regret := best - r
			if regret > stake {
				stake = regret
			}
			if regret > 0 && regret < least {
				least = regret
			}
		}
		stakes += stake
	}
	return stakes, least
}

// Greatest is slices.Max without its care for NaN, which doubles the time.
func Greatest(values []float64) float64 {
	most := values[0]
	for _, x := range values[1:] {
		if x > most {
			most = x
		}
	}
	return most
}

// chooseStep sets the step, which is no smaller than finest, the total and the slack.
func (s *Scale) chooseStep(finest float64) {
	s.step = s.foldRegrets(exactStep, finest)
	if s.step < finest {
		s.step = s.foldRegrets(CommonStep, finest)
	}
	s.step, s.Total = max(s.step, finest), 0
	for rewards := range slices.Chunk(s.p.Rewards, s.p.Classes) {
		best := Greatest(rewards)
		var stake, low, high float64
		for _, r := range rewards {
			if r == best {
				continue
			}
			steps := math.Round((best - r) / s.step)
			off := math.FMA(-steps, s.step, best-r)
			stake, low, high = max(stake, steps), min(low, off), max(high, off)
		}
		s.Total += int64(stake)
		s.slack += high - low
	}
}

// foldRegrets folds a common step over all regrets.
func (s *Scale) foldRegrets(common func(a, b, least float64) float64, finest float64) (step float64) {
	last := 0.0
	for rewards := range slices.Chunk(s.p.Rewards, s.p.Classes) {
		best := Greatest(rewards)
		for _, r := range rewards {
			if r != best && best-r != last {
				last = best - r
				step = common(step, last, finest)
			}
		}
		if step < 0 {
			break
		}
	}
	return step
}

// setPrice sets PerSplit, the grid and the spacing, and converts the least regret and the
// slack to units of the objective.
func (s *Scale) setPrice(price float64) {
	splits, perStep := float64(MostSplits(s.p)), float64(s.PerStep)
	grid, offGrid := s.step, 0.0
	// A price above the greatest loss orders the trees as any higher one does.
	dearest := float64(s.PerStep * (s.Total + 1))
	exact := min(price/s.step*perStep, dearest)
	s.PerSplit = int64(math.Round(exact))
	if price > 0 {
		s.PerSplit, s.least = max(s.PerSplit, 1), min(s.least, price)
		s.slack += splits * math.Abs(float64(s.PerSplit)-exact) / perStep * s.step
		grid = CommonStep(s.step, price, s.step/perStep)
		offGrid = splits * math.Abs(residue(price, grid))
	}
	// Without a grid, costs that differ by less than the slack are as good as tied.
	s.Spacing = max(1, int64(s.slack/s.step*perStep))
	weight := 1 - s.p.Lambda
	// A few huge regrets may happen to lie near a grid on which all the small ones round to 0.
	if off := s.slack + offGrid; grid > 0 && off < grid/8 && s.Material(2*s.slack) == 0 {
		s.Grid, s.Spacing = weight*grid, max(1, int64((grid-2*off)/s.step*perStep))
	}
	s.least, s.slack = weight*s.least, weight*s.slack
	if weight == 0 { // only the splits count
		s.Grid, s.least = s.p.SplitCost(), s.p.SplitCost()
	}
}

// Gains writes a row's gain for each class, in steps.
func (s *Scale) Gains(row int, dst []int64) {
	if s.p.Rewards == nil {
		clear(dst)
		dst[s.p.Labels[row]] = 1
		return
	}
	rewards := s.p.Rewards[row*len(dst):][:len(dst)]
	best, stake := Greatest(rewards), int64(0)
	for class, r := range rewards {
		dst[class] = int64(math.Round((best - r) / s.step))
		stake = max(stake, dst[class])
	}
	for class, regret := range dst {
		dst[class] = stake - regret
	}
}

// Objective returns the objective of a tree with this cost and number of splits.
func (s *Scale) Objective(cost int64, splits int) float64 {
	steps := (cost - s.PerSplit*int64(splits)) / s.PerStep
	return s.ceiling - (1-s.p.Lambda)*s.step*float64(steps) - s.p.SplitCost()*float64(splits)
}

// Bound returns an objective that no tree of at least this cost exceeds.
func (s *Scale) Bound(cost int64) float64 {
	shortfall := (1-s.p.Lambda)*s.step*(float64(cost)/float64(s.PerStep)) - s.slack
	if s.Grid > 0 {
		shortfall = s.Grid * math.Ceil(shortfall/s.Grid-0.25)
	}
	return s.ceiling - max(shortfall, 0)
}

// Cost returns a cost that no tree of at least this objective exceeds.
func (s *Scale) Cost(objective float64) int64 {
	rounding := 0x1p-50 * (math.Abs(s.ceiling) + math.Abs(objective))
	cost := (s.ceiling - objective + s.slack + rounding) / (1 - s.p.Lambda) / s.step * float64(s.PerStep)
	if !(cost < Infinite/2) {
		return Infinite / 2
	}
	return int64(max(math.Ceil(cost), -1))
}

// Tolerance returns by how much a tree may beat one whose cost is within Spacing of the
// least. It is 0 if that cannot amount to the regret of any row or the price of a split.
func (s *Scale) Tolerance() float64 {
	if s.Grid > 0 {
		return 0
	}
	return s.Material(2 * s.slack)
}

// Material returns an error in the objective if it can amount to the regret of a row or the
// price of a split, and else 0.
func (s *Scale) Material(err float64) float64 {
	if err < s.least/2 {
		return 0
	}
	return err
}
