package bnb

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/flowtree/flowtree/lp"
)

var (
	// ErrInvalid is wrapped by every error about a model or options that make no sense.
	ErrInvalid = errors.New("bnb: invalid input")
	// ErrHook is wrapped by the error of a solve in which a hook failed or gave an illegal answer.
	// The hook's own error is wrapped too.
	ErrHook = errors.New("bnb: hook failed")
	// ErrWitness is wrapped by the error of a solve that lost [Options.Witness].
	ErrWitness = errors.New("bnb: the witness was cut off")
)

// Model is a mixed-integer program with its hooks. The zero value is an empty minimisation.
// [Solve] does not change it. Hooks of one role are called in order.
type Model struct {
	lp.Model

	// Choices are sets of variables to branch on as a whole, before any single variable.
	Choices []Choice

	// Step, if positive, promises that however the integer variables are fixed, the best objective is
	// Constant plus a multiple of Step, so that bounds can be rounded. It is needed only when continuous
	// variables have a cost: otherwise Solve finds the step itself. It is ignored unless every objective
	// coefficient is a multiple of it. Set it to 0 when you add a row that breaks the promise.
	Step float64

	Lazy        []LazyConstraints
	Separators  []Separator
	Heuristics  []Heuristic
	Branchers   []Brancher
	Bounders    []Bounder
	Propagators []Propagator
}

// Choice is the constraint that at most one of some binary variables is 1. It is enforced by branching:
// a child for each variable that is positive in the LP, and one more in which those are all 0.
// The LP knows of it only through the model's rows, which should imply it.
type Choice struct {
	Vars []lp.Var
	// Priority orders the choices that the LP leaves undecided: the highest is branched on first.
	Priority int
}

// AddChoice requires exactly one of the binary variables to be 1.
// It adds both the row and the [Choice], and returns the index of the row.
func (m *Model) AddChoice(priority int, vars ...lp.Var) int {
	m.Choices = append(m.Choices, Choice{Vars: slices.Clone(vars), Priority: priority})
	return m.AddRow(lp.Equal(lp.Sum(vars...), 1))
}

// Clone returns a copy that shares nothing with m but the hooks themselves.
func (m *Model) Clone() *Model {
	if m == nil {
		return nil
	}
	c := &Model{
		Model: *m.Model.Clone(), Choices: slices.Clone(m.Choices), Step: m.Step,
		Lazy: slices.Clone(m.Lazy), Separators: slices.Clone(m.Separators),
		Heuristics: slices.Clone(m.Heuristics), Branchers: slices.Clone(m.Branchers),
		Bounders: slices.Clone(m.Bounders), Propagators: slices.Clone(m.Propagators),
	}
	for i := range c.Choices {
		c.Choices[i].Vars = slices.Clone(c.Choices[i].Vars)
	}
	return c
}

// Validate reports the first thing in the model that makes no sense, in an error that wraps [ErrInvalid].
func (m *Model) Validate() error {
	if m == nil {
		return fmt.Errorf("%w: the model is nil", ErrInvalid)
	}
	if err := m.Model.Validate(); err != nil {
		return fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	if !(m.Step >= 0) || math.IsInf(m.Step, 0) {
		return fmt.Errorf("%w: Step is %v", ErrInvalid, m.Step)
	}
	if slices.Contains(m.Lazy, nil) || slices.Contains(m.Separators, nil) || slices.Contains(m.Heuristics, nil) ||
		slices.Contains(m.Branchers, nil) || slices.Contains(m.Bounders, nil) || slices.Contains(m.Propagators, nil) {
		return fmt.Errorf("%w: a hook is nil", ErrInvalid)
	}
	return m.validateChoices()
}

func (m *Model) validateChoices() error {
	if len(m.Choices) == 0 {
		return nil
	}
	seen := make([]bool, len(m.Vars))
	for i, c := range m.Choices {
		for _, v := range c.Vars {
			if uint(v) >= uint(len(m.Vars)) {
				return fmt.Errorf("%w: choice %d uses variable %d of %d", ErrInvalid, i, v, len(m.Vars))
			}
			if x := &m.Vars[v]; !x.Integer || x.Lower < 0 || x.Upper > 1 {
				return fmt.Errorf("%w: choice %d uses variable %d, which is not binary", ErrInvalid, i, v)
			}
			if seen[v] {
				return fmt.Errorf("%w: choice %d lists variable %d twice", ErrInvalid, i, v)
			}
			seen[v] = true
		}
		for _, v := range c.Vars {
			seen[v] = false
		}
	}
	return nil
}

// plain reports whether the rows are all there is to the model. Only then may variables be renumbered,
// or a solution be ruled out because another one is as good.
func (m *Model) plain() bool {
	return len(m.Choices)+len(m.Lazy)+len(m.Separators)+len(m.Heuristics)+
		len(m.Branchers)+len(m.Bounders)+len(m.Propagators) == 0
}
