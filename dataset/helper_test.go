package dataset_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/flowtree/flowtree/dataset"
	"github.com/flowtree/flowtree/internal/corpus"
)

// must panics on an error, which fails the test at the caller's line.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func read(t testing.TB, text string, options dataset.CSVOptions) *dataset.Table {
	t.Helper()
	table, err := dataset.ReadCSV(t.Context(), strings.NewReader(text), options)
	if err != nil {
		t.Fatalf("reading %.200q: %v", text, err)
	}
	return table
}

func dataFile(t testing.TB, name string) string {
	t.Helper()
	return string(must(os.ReadFile(filepath.Join(corpus.Require(t), name))))
}

// dump spells a table as "name:kind=value|value ..." for each column.
// Only categories are shown as spelled.
func dump(table *dataset.Table) string {
	var lines []string
	for _, c := range table.Columns() {
		cells := make([]string, c.Len())
		for row := range cells {
			if cells[row] = c.Text(row); c.Kind() != dataset.Category && !c.IsMissing(row) {
				cells[row] = fmt.Sprint(c.Number(row))
			}
		}
		lines = append(lines, fmt.Sprintf("%s:%s=%s", c.Name(), c.Kind(), strings.Join(cells, "|")))
	}
	return strings.Join(lines, " ")
}

func wantError(t *testing.T, err, sentinel error, words ...string) {
	t.Helper()
	if !errors.Is(err, sentinel) {
		t.Fatalf("got error %v, want one that wraps %q", err, sentinel)
	}
	for _, word := range words {
		if !strings.Contains(err.Error(), word) {
			t.Errorf("error %q does not say %q", err, word)
		}
	}
}

func wantNote(t *testing.T, notes []dataset.Note, words string) {
	t.Helper()
	if !strings.Contains(fmt.Sprint(notes), words) {
		t.Errorf("notes %v do not say %q", notes, words)
	}
}

// encodeFile encodes all columns but the target.
func encodeFile(t testing.TB, table *dataset.Table, target string, options dataset.EncodeOptions) (*dataset.Encoding, dataset.Labels) {
	t.Helper()
	table, labels, err := table.Labeled(target)
	if err != nil {
		t.Fatal(err)
	}
	options.Ignore, options.Labels = append(options.Ignore, labels.Target), labels.Index
	return must(dataset.Encode(t.Context(), table, options)), labels
}

func describe(tests []dataset.Test) string {
	var parts []string
	for _, test := range tests {
		parts = append(parts, test.String())
	}
	return strings.Join(parts, "; ")
}

func feature(bits *dataset.Bits, f int) string {
	out := make([]byte, bits.Rows())
	for row := range out {
		out[row] = '0'
		if bits.At(row, f) {
			out[row] = '1'
		}
	}
	return string(out)
}
