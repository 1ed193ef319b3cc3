package subtree

import (
	"math"
	"slices"

	"github.com/flowtree/flowtree/tree"
)

// costBits is the size of the greatest loss in costs. It leaves room to add the
// charges of 2^MaxDepth splits in an int64, and a float64 holds it exactly.
const costBits = 50

// infinite is above every cost, and two of them add up without overflow.
const infinite = math.MaxInt64 / 2

// objective restates a problem's objective as a cost to minimise:
//
//	cost = perLoss·loss + perSplit·splits
//
// A row's gain for a class is its reward less its least reward, in steps. A
// tree's loss is the gain that it misses. If the rewards are not multiples of one
// step they are rounded, each by less than 2^-costBits of their total.
type objective struct {
	p        *tree.Problem
	step     float64 // the reward of one unit of gain
	total    int64   // the sum of each row's greatest gain
	perLoss  int64
	perSplit int64
	ceiling  float64 // the objective at no loss
}

func newObjective(p *tree.Problem) objective {
	o := objective{p: p, step: 1, total: int64(len(p.Labels)), ceiling: p.Ceiling()}
	if p.Rewards != nil {
		o.chooseStep()
	}
	o.perLoss = max(1, 1<<(costBits-1)/(o.total+1))
	// A charge above the greatest loss orders trees as any higher one does.
	charge := p.Lambda / (1 - p.Lambda) / o.step * float64(o.perLoss)
	o.perSplit = int64(min(math.Round(charge), float64(o.perLoss*o.total+1)))
	return o
}

// chooseStep takes the greatest common divisor of the gains if they have one
// that is not tiny, which keeps sums small enough for 16-bit lanes.
func (o *objective) chooseStep() {
	spread, divisor := 0.0, 0.0
	for rewards := range slices.Chunk(o.p.Rewards, o.p.Classes) {
		spread += slices.Max(rewards) - slices.Min(rewards)
	}
	finest := max(math.Ldexp(spread, 1-costBits), math.SmallestNonzeroFloat64)
	for rewards := range slices.Chunk(o.p.Rewards, o.p.Classes) {
		least := slices.Min(rewards)
		for _, r := range rewards {
			// math.Mod is exact, so this is Euclid's algorithm.
			for gain := r - least; gain != 0 && !isMultiple(gain, divisor); {
				if divisor == 0 {
					divisor = gain
				}
				divisor, gain = gain, math.Mod(divisor, gain)
			}
		}
		if divisor != 0 && divisor < finest {
			break
		}
	}
	if spread > 0 {
		o.step = max(divisor, finest)
	}
	o.total = 0
	gains := make([]int64, o.p.Classes)
	for row := range o.p.Labels {
		o.gains(row, gains)
		o.total += slices.Max(gains)
	}
}

func isMultiple(x, of float64) bool {
	return of != 0 && math.FMA(-math.Round(x/of), of, x) == 0
}

// gains writes a row's gain for each class.
func (o *objective) gains(row int, dst []int64) {
	if o.p.Rewards == nil {
		clear(dst)
		dst[o.p.Labels[row]] = 1
		return
	}
	rewards := o.p.Rewards[row*len(dst):][:len(dst)]
	least := slices.Min(rewards)
	for class, r := range rewards {
		dst[class] = int64(math.Round((r - least) / o.step))
	}
}

// value returns the objective of a tree with this cost and number of splits.
func (o *objective) value(cost int64, splits int) float64 {
	loss := (cost - o.perSplit*int64(splits)) / o.perLoss
	return o.ceiling - (1-o.p.Lambda)*o.step*float64(loss) - o.p.Lambda*float64(splits)
}

// bound returns the greatest objective that a tree of at least this cost has.
func (o *objective) bound(cost int64) float64 {
	return o.ceiling - (1-o.p.Lambda)*o.step*(float64(cost)/float64(o.perLoss))
}
