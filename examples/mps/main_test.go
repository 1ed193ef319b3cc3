package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// model maximises 5x + 4y with 6x + 4y ≤ LIMIT over whole numbers up to 3.
const model = `NAME small
OBJSENSE
 MAX
ROWS
 N worth
 L room
COLUMNS
 m 'MARKER' 'INTORG'
 x worth 5 room 6
 y worth 4 room 4
 m 'MARKER' 'INTEND'
RHS
 rhs room LIMIT
BOUNDS
 UP b x 3
 UP b y 3
ENDATA
`

func TestRun(t *testing.T) {
	write := func(limit string) string {
		path := filepath.Join(t.TempDir(), "small.mps")
		if err := os.WriteFile(path, []byte(strings.Replace(model, "LIMIT", limit, 1)), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	for _, c := range []struct {
		args []string
		code int
		want string
	}{
		{[]string{"-time", "60s", write("21")}, 0, `{"status":"optimal","objective":18,"bound":18,"gap":0,`},
		{[]string{"-values", write("21")}, 0, `"values":{"x":2,"y":2}}`},
		{[]string{write("-1")}, 0, `{"status":"infeasible","objective":null,"bound":null,`},
		{[]string{write("many")}, 1, "line 13"},
		{[]string{filepath.Join(t.TempDir(), "absent.mps")}, 1, "absent.mps"},
		{nil, 2, "usage"},
	} {
		var out strings.Builder
		if code := run(t.Context(), c.args, &out, &out); code != c.code || !strings.Contains(out.String(), c.want) {
			t.Errorf("%v: exit %d with %q, want %d with %q", c.args, code, out.String(), c.code, c.want)
		}
	}
}
