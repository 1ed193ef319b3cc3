package lp

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
)

// negatedComment marks a maximisation that is written as the minimisation of the negated objective.
const negatedComment = "* The objective is negated: the original model maximises."

// maxNameBytes is a length of name that other solvers' readers take.
const maxNameBytes = 100

// WriteMPS writes the model in free MPS format, with every number at full precision.
//
// Some readers, CBC among them, ignore OBJSENSE. A maximisation is therefore written as the minimisation
// of the negated objective, under a comment from which [ReadMPS] restores it. Other solvers find the same
// optimal point and report the objective with its sign changed.
//
// In names, white space, control characters and a leading $, * or ' become underscores. A name that is
// then empty, repeated, a lone sign or longer than 100 bytes is replaced by C or R and the index.
// MPS cannot state a row whose bounds cross, so that is an error. If ctx ends first, the error is the
// context's.
func (m *Model) WriteMPS(ctx context.Context, w io.Writer) error {
	if err := m.Validate(); err != nil {
		return err
	}
	if ctx == nil || w == nil {
		return fmt.Errorf("%w: the context or the writer is nil", ErrInvalid)
	}
	for i, r := range m.Rows {
		if lower, upper := widen(r.Lower, r.Upper); lower > upper || !usable(upper-lower) && !math.IsInf(upper-lower, 1) {
			return fmt.Errorf("%w, which MPS cannot state", boundsError(label("row", i, r.Name), r.Lower, r.Upper))
		}
	}
	out := &mpsWriter{Writer: bufio.NewWriter(contextWriter{ctx, w}), model: m, sign: m.Sense.sign()}
	out.vars = uniqueNames("C", len(m.Vars), func(j int) string { return m.Vars[j].Name })
	out.rows = uniqueNames("R", len(m.Rows)+1, func(i int) string {
		if i == len(m.Rows) {
			return "OBJ"
		}
		return m.Rows[i].Name
	})
	name := cleanName(m.Name)
	if name == "" {
		name = "UNNAMED"
	}
	if m.Sense == Maximize {
		out.WriteString(negatedComment + "\n")
	}
	out.WriteString("NAME " + name + " FREE\n")
	out.writeRows()
	out.writeColumns()
	out.writeSides()
	out.writeBounds()
	out.WriteString("ENDATA\n")
	return out.Flush()
}

// contextWriter fails once its context has ended.
type contextWriter struct {
	ctx context.Context
	w   io.Writer
}

func (c contextWriter) Write(data []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.w.Write(data)
}

// mpsWriter writes the sections. The buffered writer keeps the first error for Flush.
type mpsWriter struct {
	*bufio.Writer
	model      *Model
	sign       float64  // of the objective
	vars, rows []string // the names; the objective's is the last of rows
}

func cleanName(name string) string {
	// Some readers join a lone sign to the field after it.
	if len(name) > maxNameBytes || name == "+" || name == "-" {
		return ""
	}
	clean := []byte(name)
	for k, c := range clean {
		if c <= ' ' || c == 0x7f || k == 0 && strings.IndexByte("$*'", c) >= 0 {
			clean[k] = '_'
		}
	}
	return string(clean)
}

func uniqueNames(prefix string, count int, given func(int) string) []string {
	names, taken := make([]string, count), map[string]bool{}
	for k := range names {
		if name := cleanName(given(k)); name != "" && !taken[name] {
			names[k], taken[name] = name, true
		}
	}
	for k, name := range names {
		if name == "" {
			name = prefix + strconv.Itoa(k)
			for taken[name] {
				name += "_"
			}
			names[k] = name
		}
	}
	return names
}

func (w *mpsWriter) words(words ...string) {
	for _, word := range words {
		w.WriteByte(' ')
		w.WriteString(word)
	}
}

func (w *mpsWriter) line(words ...string) {
	w.words(words...)
	w.WriteByte('\n')
}

// value writes a line that ends in a number.
func (w *mpsWriter) value(x float64, words ...string) {
	w.words(words...)
	w.WriteByte(' ')
	w.Write(strconv.AppendFloat(w.AvailableBuffer(), x, 'g', -1, 64))
	w.WriteByte('\n')
}

// rowForm returns the type, right-hand side and range that state a row's bounds.
// A range hangs from the bound of smaller magnitude, which would suffer more from its rounding.
func rowForm(r *Row) (kind string, rhs, width float64) {
	switch lower, upper := widen(r.Lower, r.Upper); {
	case lower == upper:
		return "E", lower, 0
	case math.IsInf(lower, -1) && math.IsInf(upper, 1):
		return "N", 0, 0
	case math.IsInf(lower, -1):
		return "L", upper, 0
	case math.IsInf(upper, 1):
		return "G", lower, 0
	case math.Abs(upper) < math.Abs(lower):
		return "L", upper, upper - lower
	default:
		return "G", lower, upper - lower
	}
}

func (w *mpsWriter) objective() string { return w.rows[len(w.rows)-1] }

func (w *mpsWriter) writeRows() {
	w.WriteString("ROWS\n")
	w.line("N", w.objective())
	for i := range w.model.Rows {
		kind, _, _ := rowForm(&w.model.Rows[i])
		w.line(kind, w.rows[i])
	}
}

func (w *mpsWriter) writeColumns() {
	type coefficient struct {
		row   int
		value float64
	}
	columns := make([][]coefficient, len(w.vars))
	for i, r := range w.model.Rows {
		for _, t := range r.Terms {
			if c := columns[t.Var]; len(c) > 0 && c[len(c)-1].row == i {
				c[len(c)-1].value = addCoefficients(c[len(c)-1].value, t.Coef)
			} else {
				columns[t.Var] = append(c, coefficient{i, t.Coef})
			}
		}
	}
	w.WriteString("COLUMNS\n")
	markers, integer := map[bool]string{true: "'INTORG'", false: "'INTEND'"}, false
	for j, v := range w.model.Vars {
		if v.Integer != integer {
			integer = v.Integer
			w.line("MARKER", "'MARKER'", markers[integer])
		}
		if v.Objective != 0 || len(columns[j]) == 0 {
			w.value(0+w.sign*v.Objective, w.vars[j], w.objective())
		}
		for _, c := range columns[j] {
			w.value(c.value, w.vars[j], w.rows[c.row])
		}
	}
	if integer {
		w.line("MARKER", "'MARKER'", markers[false])
	}
}

func (w *mpsWriter) writeSides() {
	w.WriteString("RHS\n")
	if w.model.Constant != 0 {
		w.value(-w.sign*w.model.Constant, "RHS", w.objective())
	}
	for i := range w.model.Rows {
		if _, rhs, _ := rowForm(&w.model.Rows[i]); rhs != 0 {
			w.value(rhs, "RHS", w.rows[i])
		}
	}
	heading := "RANGES\n"
	for i := range w.model.Rows {
		if _, _, width := rowForm(&w.model.Rows[i]); width != 0 {
			w.WriteString(heading)
			heading = ""
			w.value(width, "RANGE", w.rows[i])
		}
	}
}

// writeBounds leaves nothing to the defaults on which readers differ: the upper bound of an integer
// variable, and the lower bound that goes with a negative upper one.
func (w *mpsWriter) writeBounds() {
	w.WriteString("BOUNDS\n")
	for j, v := range w.model.Vars {
		lower, upper := widen(v.Lower, v.Upper)
		switch {
		case lower == upper:
			w.value(lower, "FX", "BOUND", w.vars[j])
			continue
		case math.IsInf(lower, -1) && math.IsInf(upper, 1):
			w.line("FR", "BOUND", w.vars[j])
			continue
		case math.IsInf(lower, -1):
			w.line("MI", "BOUND", w.vars[j])
		case lower != 0 || upper < 0:
			w.value(lower, "LO", "BOUND", w.vars[j])
		}
		if !math.IsInf(upper, 1) {
			w.value(upper, "UP", "BOUND", w.vars[j])
		} else if v.Integer {
			w.line("PL", "BOUND", w.vars[j])
		}
	}
}
