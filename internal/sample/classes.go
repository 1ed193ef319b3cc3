package sample

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/flowtree/flowtree/dataset"
)

// FindClass returns the index of a class. The empty name is the positive class,
// where that is evident.
func FindClass(classes []string, name string) (int, error) {
	if class := MatchClass(classes, name); class >= 0 {
		return class, nil
	}
	listed := fmt.Sprintf("%q", classes[:min(len(classes), 20)])
	if len(classes) > 20 {
		listed += fmt.Sprintf(" and %d more", len(classes)-20)
	}
	if name != "" {
		return 0, invalidf("there is no class %q: the classes are %s", name, listed)
	}
	for _, pair := range [][2]string{{"0", "1"}, {"-1", "1"}, {"no", "yes"}, {"n", "y"}, {"false", "true"}, {"negative", "positive"}} {
		is := func(class, side int) bool {
			return strings.EqualFold(classes[class], pair[side]) || dataset.SameValue(classes[class], pair[side])
		}
		for class := range classes {
			if len(classes) == 2 && is(class, 1) && is(1-class, 0) {
				return class, nil
			}
		}
	}
	return 0, invalidf("name the positive class: the classes are %s", listed)
}

// MatchClass returns the index of the class with that name, or else with that
// value, as "1.0" is for "1", or else -1.
func MatchClass(classes []string, name string) int {
	if class := slices.Index(classes, name); class >= 0 || name == "" {
		return class
	}
	return slices.IndexFunc(classes, func(class string) bool { return dataset.SameValue(class, name) })
}

// EachClass calls use for the entries of an option that is keyed by class.
func EachClass[T any](classes []string, values map[string]T, option string, use func(class int, value T) error) error {
	seen := map[int]bool{}
	for _, name := range SortedKeys(values) {
		class, err := FindClass(classes, name)
		if err != nil {
			return fmt.Errorf("%s: %w", option, err)
		}
		if seen[class] {
			return invalidf("%s: class %q is given twice", option, classes[class])
		}
		seen[class] = true
		if err := use(class, values[name]); err != nil {
			return err
		}
	}
	return nil
}

// SortedKeys fixes the order of a map, so that the same options give the same
// problem and the same message.
func SortedKeys[T any](m map[string]T) []string { return slices.Sorted(maps.Keys(m)) }
