package flowtree

import (
	"context"
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/flowtree/flowtree/dataset"
)

// cutShort returns the model of a fit whose context ends between the draft and the
// encoding, on a table whose label is x > 0.5.
func cutShort(t *testing.T, o Options) *Model {
	random := rand.New(rand.NewPCG(1, 1))
	rows := make([][]float64, 2000)
	for i := range rows {
		x := random.Float64()
		rows[i] = []float64{x, random.Float64(), float64(int(2 * x))}
	}
	table, err := dataset.FromFloats(rows, []string{"x", "noise", "label"})
	if err != nil {
		t.Fatal(err)
	}
	s, err := newSample(table, o)
	if err != nil {
		t.Fatal(err)
	}
	task := newTask(s, o)
	draft, err := task.draft(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if err := task.build(ended, true); !errors.Is(err, context.Canceled) {
		t.Fatalf("build gives %v", err)
	}
	task.fallBackOn(draft)
	model, err := task.Solve(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return model
}

func TestDraftGivesATreeAndATrueBound(t *testing.T) {
	// The optimum is 0.5·2000 − 0.5, with one split.
	r := cutShort(t, Options{Lambda: 0.5, MinLeaf: 100}).Result()
	if r.Status != Limit || r.Errors > 20 || r.Bound < 999.5 || r.AllThresholds || len(r.Notes) != 1 {
		t.Errorf("%#v", r)
	}
}

func TestDraftIsNotPassedOffAsFeasible(t *testing.T) {
	model := cutShort(t, Options{Root: Split{Column: "noise"}})
	if model.Result().Status != Limit || !errors.Is(model.Err(), ErrNoTree) {
		t.Errorf("%v\n%v", model, model.Result())
	}
}
