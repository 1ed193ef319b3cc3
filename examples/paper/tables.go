package main

import (
	"fmt"
	"strings"

	"github.com/flowtree/flowtree/tree"
)

func where(fits []fit, keep func(fit) bool) (kept []fit) {
	for _, f := range fits {
		if keep(f) {
			kept = append(kept, f)
		}
	}
	return kept
}

func by(fits []fit, method string) []fit {
	return where(fits, func(f fit) bool { return f.Method == method })
}

func proved(fits []fit) []fit {
	return where(fits, func(f fit) bool { return f.Status == tree.Optimal })
}

func mean(fits []fit, value func(fit) float64) float64 {
	sum := 0.0
	for _, f := range fits {
		sum += value(f)
	}
	return sum / float64(len(fits))
}

// training returns the fits on the training rows with λ > 0, or those with λ = 0.
func (e *experiment) training(positive bool) []fit {
	return where(e.fits, func(f fit) bool { return !f.Refit && (f.Lambda > 0) == positive })
}

// present returns the methods that have a fit among fits.
func (e *experiment) present(fits []fit) (names []string) {
	for _, name := range e.methods {
		if len(by(fits, name)) > 0 {
			names = append(names, name)
		}
	}
	return names
}

// grid returns a Markdown table with a line for each data set and depth, and a
// column for each method. The last lines hold the means and, out of counted, how
// many fits were proved.
func (e *experiment) grid(fits, counted []fit, cell func([]fit) string) string {
	var b strings.Builder
	names := e.present(fits)
	line := func(set, depth string, text func(method string) string) {
		fmt.Fprintf(&b, "| %s | %s |", set, depth)
		for _, name := range names {
			fmt.Fprintf(&b, " %s |", text(name))
		}
		b.WriteByte('\n')
	}
	line("Data set", "Depth", func(name string) string { return methods[name].title })
	line("---", "---:", func(string) string { return "---:" })
	for _, set := range e.sets {
		for _, depth := range e.depths {
			here := where(fits, func(f fit) bool { return f.Set == set.name && f.Depth == depth })
			line(set.name, fmt.Sprint(depth), func(name string) string { return cell(by(here, name)) })
		}
	}
	line("**Mean**", "", func(name string) string { return cell(by(fits, name)) })
	line("**Proved**", "", func(name string) string {
		return fmt.Sprintf("%d of %d", len(proved(by(counted, name))), len(by(counted, name)))
	})
	if refused := where(counted, func(f fit) bool { return f.Status == tooLarge }); len(refused) > 0 {
		fmt.Fprintf(&b, "\n%d models were too large to build. They count as the greedy tree at the time limit.\n", len(refused))
	}
	return b.String()
}

func (e *experiment) table2() string {
	refits := where(e.fits, func(f fit) bool { return f.Refit })
	return fmt.Sprintf("### Table 2\n\nMean test accuracy in %% after tuning λ over %v, with at most %v for each fit.\n\n", e.lambdas, e.limit) +
		e.grid(refits, e.fits, func(fits []fit) string {
			return fmt.Sprintf("%.1f", mean(fits, func(f fit) float64 { return f.HeldOut }))
		})
}

func (e *experiment) table4() string {
	var parts []string
	for i, title := range []string{"λ = 0", "λ > 0"} {
		fits := e.training(i == 1)
		if len(fits) == 0 {
			continue
		}
		head := fmt.Sprintf("### Table 4, %s\n\nMean training accuracy in %% / gap in %% / seconds, with at most %v for each fit.\n\n", title, e.limit)
		parts = append(parts, head+e.grid(fits, fits, func(fits []fit) string {
			return fmt.Sprintf("%.1f / %.1f / %.3f", mean(fits, func(f fit) float64 { return f.Accuracy }),
				mean(fits, fit.gap), mean(fits, func(f fit) float64 { return f.Seconds }))
		}))
	}
	return strings.Join(parts, "\n")
}
