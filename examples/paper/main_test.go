package main

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// folder writes a data set whose label is a xor b. Its rows repeat every four, so
// each part has every case, but the last test row has the wrong label.
func folder(t *testing.T, splits string) string {
	t.Helper()
	dir := t.TempDir()
	data := "a,b,target\n" + strings.Repeat("0,0,0\n0,1,1\n1,0,1\n1,1,0\n", 3) + "0,0,0\n0,1,1\n1,0,1\n1,1,1\n"
	for name, text := range map[string]string{"xor.csv": data, "splits.csv": "dataset,sample,part,rows\n" + splits} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

const goodSplits = "xor,1,train,0 1 2 3 4 5 6 7\nxor,1,validation,8 9 10 11\nxor,1,test,12 13 14 15\n"

func command(ctx context.Context, progress io.Writer, args ...string) (string, error) {
	c, err := parse(args, io.Discard)
	if err != nil {
		return "", err
	}
	var out strings.Builder
	err = run(ctx, c, &out, progress)
	return out.String(), err
}

// interrupter cancels a run at its third line of progress.
type interrupter struct {
	lines  int
	cancel func()
}

func (i *interrupter) Write(line []byte) (int, error) {
	if i.lines++; i.lines == 3 {
		i.cancel()
	}
	return len(line), nil
}

func TestTablesFigureAndResumption(t *testing.T) {
	out := t.TempDir()
	args := []string{"-data", folder(t, goodSplits), "-out", out, "-depths", "2", "-lambdas", "0,0.9", "-time", "1m"}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, err := command(ctx, &interrupter{cancel: cancel}, args...); !errors.Is(err, context.Canceled) {
		t.Fatalf("the interrupted run gave %v", err)
	}
	path := filepath.Join(out, "fits.jsonl")
	lines, _ := os.ReadFile(path)
	if err := os.WriteFile(path, append(lines, `{"set":"xo`...), 0o600); err != nil {
		t.Fatal(err)
	}

	var progress strings.Builder
	text, err := command(t.Context(), &progress, args...)
	if err != nil || !strings.HasPrefix(progress.String(), "4/14 ") || strings.Count(progress.String(), "\n") != 11 {
		t.Fatalf("%v, after\n%s", err, &progress)
	}
	for _, want := range []string{
		"| Data set | Depth | OCT | BinOCT | flow | benders | auto |",
		"| xor | 2 | 75.0 | 75.0 | 75.0 | 75.0 | 75.0 |", // λ = 0 wins, and misses the wrong label
		"| **Proved** |  | 3 of 3 | 2 of 2 | 3 of 3 | 3 of 3 | 3 of 3 |",
		"| xor | 2 | 100.0 / 0.0 / ",
		"| Data set | Depth | OCT | flow | benders | auto |",
		"| xor | 2 | 50.0 / 0.0 / ", // at λ = 0.9 no split pays
	} {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in\n%s", want, text)
		}
	}
	if svg, err := os.ReadFile(filepath.Join(out, "figure3.svg")); err != nil || !strings.Contains(string(svg), ">BinOCT<") {
		t.Errorf("the figure lacks its legend (%v)", err)
	}

	progress.Reset()
	if again, err := command(t.Context(), &progress, args...); err != nil || again != text || progress.Len() > 0 {
		t.Errorf("a finished run did not just print its tables: %v\n%s", err, &progress)
	}
	args[1] = folder(t, strings.Replace(goodSplits, " 7", "", 1))
	if _, err := command(t.Context(), &progress, args...); err != nil || strings.Count(progress.String(), "\n") != 14 {
		t.Errorf("fits on other rows were taken over: %v\n%s", err, &progress)
	}
}

func TestBuiltInData(t *testing.T) {
	text, err := command(t.Context(), io.Discard, "-out", t.TempDir(), "-sets", "monk1", "-samples", "2", "-depths", "4", "-lambdas", "0.1", "-methods", "auto", "-time", "1m")
	if err != nil || !strings.Contains(text, "| monk1 | 4 | 100.0 |") { // its rule is a tree of depth 4
		t.Errorf("%v\n%s", err, text)
	}
}

func TestBadInput(t *testing.T) {
	for want, args := range map[string][]string{
		`"cart" is not allowed`: {"-methods", "cart"},
		`"2" is not allowed`:    {"-lambdas", "0,2"},
		"positive -time":        {"-time", "0s"},
		`no data set "iris"`:    {"-sets", "iris"},
		"no sample 6":           {"-samples", "6"},
		"splits.csv":            {"-data", t.TempDir()},
		"line 2: the part":      {"-data", folder(t, "xor,1,all,0\n")},
		"lacks train":           {"-data", folder(t, "xor,1,train,0\n")},
		"lists row 3":           {"-data", folder(t, goodSplits+"xor,1,test,3\n")},
		"lists row 16":          {"-data", folder(t, goodSplits+"xor,1,test,16\n")},
	} {
		if _, err := command(t.Context(), io.Discard, append(args, "-out", t.TempDir())...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", args, err, want)
		}
	}
}
