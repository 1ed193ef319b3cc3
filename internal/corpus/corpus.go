// Package corpus loads the public test and benchmark data, which is kept
// outside the repository. It parses the files itself, so that a solver's test
// does not depend on the guesses of the CSV reader.
package corpus

import (
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/flowtree/flowtree/dataset"
	"github.com/flowtree/flowtree/tree"
)

// Dir returns the data folder: $FLOWTREE_DATA, or else ../shared/data as seen
// from the root of the repository, which is the folder with the licence.
func Dir() string {
	if dir := os.Getenv("FLOWTREE_DATA"); dir != "" {
		return dir
	}
	root := "."
	for range 8 {
		if _, err := os.Stat(filepath.Join(root, "LICENSE")); err == nil {
			break
		}
		root = filepath.Join(root, "..")
	}
	return filepath.Join(root, "..", "shared", "data")
}

// Test is the part of testing.TB that Require uses.
type Test interface {
	Helper()
	Skipf(format string, args ...any)
}

// Require returns the data folder, or skips the test if there is none.
func Require(t Test) string {
	t.Helper()
	dir := Dir()
	if _, err := os.Stat(dir); err != nil {
		t.Skipf("no test data in %s: set FLOWTREE_DATA", dir)
	}
	return dir
}

// Full reports whether FLOWTREE_FULL=1 asks for the long sweeps.
func Full() bool { return os.Getenv("FLOWTREE_FULL") == "1" }

// Seeds returns how many seeded cases a test tries: the usual number, the full one in the long
// sweeps, or a sixth of the usual one under go test -short, as with the race detector.
func Seeds(usual, full uint64) uint64 {
	switch {
	case Full():
		return full
	case testing.Short():
		return (usual + 5) / 6
	}
	return usual
}

// Record is a line of a CSV file, by column name.
type Record map[string]string

// Int returns a field as a whole number; an empty field is 0.
func (r Record) Int(name string) int { return int(r.Float(name)) }

// Float returns a field as a number; a field that is none is 0.
func (r Record) Float(name string) float64 {
	x, _ := strconv.ParseFloat(r[name], 64)
	return x
}

func readAll(path string) (header []string, lines [][]string, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	defer file.Close()
	lines, err = csv.NewReader(file).ReadAll()
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	if len(lines) < 2 {
		return nil, nil, fmt.Errorf("%s: no rows", path)
	}
	return lines[0], lines[1:], nil
}

// Records reads a file such as optima.csv.
func Records(path string) ([]Record, error) {
	header, lines, err := readAll(path)
	records := make([]Record, len(lines))
	for i, line := range lines {
		records[i] = Record{}
		for j, name := range header {
			records[i][name] = line[j]
		}
	}
	return records, err
}

// Binary reads a file of 0/1 columns with the label last, as a problem of depth
// 0. Classes are numbered in the order of their names.
func Binary(path string) (*tree.Problem, error) {
	x, labels, err := readBits(path)
	if err != nil {
		return nil, err
	}
	classes := slices.Compact(slices.Sorted(slices.Values(labels)))
	p := &tree.Problem{X: x, Classes: len(classes)}
	for _, label := range labels {
		p.Labels = append(p.Labels, slices.Index(classes, label))
	}
	return p, nil
}

// Regression is Binary for a file with a number last, and the squared error.
func Regression(path string) (*tree.Problem, error) {
	x, targets, err := readBits(path)
	if err != nil {
		return nil, err
	}
	p := &tree.Problem{X: x, Loss: tree.Squared, Targets: make([]float64, len(targets))}
	for i, target := range targets {
		p.Targets[i], err = strconv.ParseFloat(target, 64)
		if err != nil {
			return nil, fmt.Errorf("%s: line %d: %w", path, i+2, err)
		}
	}
	return p, nil
}

// readBits returns the 0/1 columns of a file, and its last column.
func readBits(path string) (x *dataset.Bits, last []string, err error) {
	header, lines, err := readAll(path)
	if err != nil {
		return nil, nil, err
	}
	x = dataset.NewBits(len(lines), len(header)-1)
	for i, line := range lines {
		for f, field := range line[:x.Features()] {
			if field == "1" {
				x.Set(i, f)
			} else if field != "0" {
				return nil, nil, fmt.Errorf("%s: line %d has %q, not 0 or 1", path, i+2, field)
			}
		}
		last = append(last, line[x.Features()])
	}
	return x, last, nil
}

// Instance is a line of paper/optima.csv with its problem.
type Instance struct {
	Record
	Problem *tree.Problem
}

func (in Instance) String() string {
	return fmt.Sprintf("%s/sample=%s/depth=%s/lambda=%s", in.Record["dataset"], in.Record["sample"], in.Record["depth"], in.Record["lambda"])
}

// Paper returns the instances of the folder paper in dir, each on the training
// rows of its sample.
func Paper(dir string) ([]Instance, error) {
	splits, err := Records(filepath.Join(dir, "paper", "splits.csv"))
	if err != nil {
		return nil, err
	}
	sets := map[string]*tree.Problem{}
	samples := map[[2]string]tree.Problem{}
	for _, split := range splits {
		name := split["dataset"]
		if split["part"] != "train" {
			continue
		}
		if sets[name] == nil {
			if sets[name], err = Binary(filepath.Join(dir, "paper", name+".csv")); err != nil {
				return nil, err
			}
		}
		if samples[[2]string{name, split["sample"]}], err = subset(sets[name], split["rows"]); err != nil {
			return nil, fmt.Errorf("splits.csv: %s: %w", name, err)
		}
	}
	optima, err := Records(filepath.Join(dir, "paper", "optima.csv"))
	instances := make([]Instance, len(optima))
	for i, r := range optima {
		p := samples[[2]string{r["dataset"], r["sample"]}]
		p.Depth, p.Lambda = r.Int("depth"), r.Float("lambda")
		instances[i] = Instance{r, &p}
	}
	return instances, err
}

// subset returns p on a list of row numbers that are separated by spaces.
func subset(p *tree.Problem, list string) (tree.Problem, error) {
	var rows, labels []int
	for field := range strings.FieldsSeq(list) {
		row, err := strconv.Atoi(field)
		if err != nil || row < 0 || row >= len(p.Labels) {
			return tree.Problem{}, fmt.Errorf("%q is not a row", field)
		}
		rows, labels = append(rows, row), append(labels, p.Labels[row])
	}
	x, err := p.X.Subset(rows)
	return tree.Problem{X: x, Labels: labels, Classes: p.Classes}, err
}
