package flowtree

import "github.com/flowtree/flowtree/internal/sample"

// Criterion says over which rows of a group a fairness rate is taken.
type Criterion string

const (
	Parity      Criterion = "parity"      // demographic parity: all rows; the default
	Opportunity Criterion = "opportunity" // equal opportunity: the truly positive rows
	Equality    Criterion = "equality"    // predictive equality: the truly negative rows
	Odds        Criterion = "odds"        // equalised odds: each of the last two
)

// Fairness limits the difference between any two groups in the rate of
// predicting the positive class. Rates count rows, whatever their weights. A row
// with no value in Protected or Strata is part of no rate.
type Fairness struct {
	Protected string // the column whose values are the groups
	Criterion Criterion
	Limit     float64 // from 0, for equal rates, to 1
	// Positive may be left empty as [Options] says, and also for Parity and Odds
	// with any two classes, where the choice makes no difference.
	Positive string
	// Strata, if not empty, is a column within each of whose values the limit has
	// to hold, among the groups that have rows there.
	Strata string
	// AllowSplits lets the tree test the protected column.
	AllowSplits bool
}

func (f Fairness) criterion() Criterion {
	if f.Criterion == "" {
		return Parity
	}
	return f.Criterion
}

var (
	positives   = sample.Population{Name: "truly positive rows", Positive: true}
	negatives   = sample.Population{Name: "truly negative rows", Negative: true}
	populations = map[Criterion][]sample.Population{
		Parity:      {{Name: "rows", Positive: true, Negative: true}},
		Opportunity: {positives},
		Equality:    {negatives},
		Odds:        {positives, negatives},
	}
)

func (f Fairness) groups() sample.Groups {
	return sample.Groups{Protected: f.Protected, Strata: f.Strata, Over: populations[f.criterion()]}
}

func (f Fairness) validate() error {
	switch {
	case f.Protected == "":
		return invalidf("a fairness limit needs a protected column")
	case populations[f.criterion()] == nil:
		return invalidf("the fairness criterion is %q: it must be parity, opportunity, equality or odds", f.Criterion)
	case !isShare(f.Limit):
		return invalidf("the fairness limit is %v: it must be from 0 to 1", f.Limit)
	}
	return nil
}

func (f Fairness) positive(classes []string) (int, error) {
	symmetric := f.criterion() == Parity || f.criterion() == Odds
	class, err := sample.FindClass(classes, f.Positive)
	if err != nil && f.Positive == "" && symmetric && len(classes) == 2 {
		return 1, nil
	}
	return class, err
}
