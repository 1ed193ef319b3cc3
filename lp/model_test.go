package lp

import (
	"math"
	"strings"
	"testing"
)

func TestModelOwnsItsRows(t *testing.T) {
	var m Model
	x, y := m.AddBinary("x", 2), m.AddBinary("", 3)
	terms := Sum(x, y)
	m.AddRow(AtMost(terms, 1))
	m.AddRow(AtLeast(terms, 0).Named("floor"))
	terms[0].Coef = 9
	c := m.Clone()
	c.Rows[0].Terms = append(c.Rows[0].Terms, x.Times(5))
	c.Rows[0].Terms[1].Coef, c.Vars[0].Objective = 7, 0

	point := []float64{1, 1}
	if a, b, o := m.Rows[0].Activity(point), c.Rows[1].Activity(point), m.Objective(point); a != 2 || b != 2 || o != 5 {
		t.Errorf("activities %v and %v, objective %v", a, b, o)
	}
	if !math.IsNaN(m.Objective(nil)) || !math.IsNaN(m.Rows[0].Activity(point[:1])) {
		t.Error("a short point gives a number")
	}
	if i, ok := m.FindRow("floor"); i != 1 || !ok {
		t.Errorf("FindRow gives %d, %v", i, ok)
	}
	if _, ok := m.FindVar(""); ok {
		t.Error("the empty name was found")
	}
	m.Rows[1].Terms[0].Var = 2
	if err := m.Validate(); err == nil || !strings.Contains(err.Error(), `row 1 ("floor") uses variable 2 of 2`) {
		t.Errorf("got %v", err)
	}
}
