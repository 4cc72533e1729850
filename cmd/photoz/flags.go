package main

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/photoz-selfcal/photoz/pkg/photoz"
)

// parsedFlag is a flag that a function of ours reads.
type parsedFlag struct {
	kind, text string
	parse      func(text string) error
	repeatable bool
}

func (f *parsedFlag) String() string { return f.text }
func (f *parsedFlag) Type() string   { return f.kind }

func (f *parsedFlag) Set(text string) error {
	if f.repeatable && f.text != "" {
		f.text += " " + text
	} else {
		f.text = text
	}
	return f.parse(text)
}

// numbers reads a list such as 0,0.5,1, also as Python prints it. If count is
// positive, there must be that many.
func numbers(text string, count int) ([]float64, error) {
	var values []float64
	for field := range strings.SplitSeq(strings.Trim(text, "[]() "), ",") {
		x, err := strconv.ParseFloat(strings.TrimSpace(field), 64)
		if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
			return nil, fmt.Errorf("%q is not a finite number; separate numbers with commas, as in 0,0.5,1", field)
		}
		values = append(values, x)
	}
	if count > 0 && len(values) != count {
		return nil, fmt.Errorf("it takes %d numbers, not %d", count, len(values))
	}
	return values, nil
}

func listFlag(into *[]float64) pflag.Value {
	return &parsedFlag{kind: "LIST", parse: func(text string) (err error) {
		*into, err = numbers(text, 0)
		return err
	}}
}

// tupleFlag can be given several times, each with count numbers.
func tupleFlag(count int, add func(values []float64)) pflag.Value {
	return &parsedFlag{kind: "LIST", repeatable: true, parse: func(text string) error {
		values, err := numbers(text, count)
		if err == nil {
			add(values)
		}
		return err
	}}
}

func choiceFlag[T ~string](into *T, choices ...T) pflag.Value {
	names := make([]string, len(choices))
	for i, choice := range choices {
		names[i] = string(choice)
	}
	return &parsedFlag{kind: strings.Join(names, "|"), text: string(*into), parse: func(text string) error {
		for _, choice := range choices {
			if strings.EqualFold(text, string(choice)) {
				*into = choice
				return nil
			}
		}
		return fmt.Errorf("the choices are %s", strings.Join(names, ", "))
	}}
}

func smoothFlag(opts *photoz.Options) pflag.Value {
	return &parsedFlag{kind: "TAU|auto", parse: func(text string) error {
		opts.Smooth, opts.AutoSmooth = 0, strings.EqualFold(text, "auto")
		if opts.AutoSmooth {
			return nil
		}
		values, err := numbers(text, 1)
		if err != nil || values[0] < 0 {
			return errors.New("give auto, or a positive scale such as 0.05")
		}
		opts.Smooth = values[0]
		return nil
	}}
}

// plainFlagError rewords what pflag passes on from strconv.
func plainFlagError(_ *cobra.Command, err error) error {
	number, ok := errors.AsType[*strconv.NumError](err)
	if !ok {
		return err
	}
	reason := map[string]string{
		"ParseInt": "it must be a whole number", "ParseUint": "it must be a whole number, 0 or more",
		"ParseFloat": "it must be a number", "ParseBool": "it takes no value",
	}[number.Func]
	if errors.Is(number.Err, strconv.ErrRange) {
		reason = "it is too large"
	}
	return errors.New(strings.Replace(err.Error(), number.Error(), reason, 1))
}

// refuseEmptyFlags catches --out "$DIR" with DIR unset, which would otherwise
// pass for no --out at all.
func refuseEmptyFlags(cmd *cobra.Command, _ []string) (err error) {
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		if text := flag.Value.String(); text == "" || text == "[]" {
			err = fmt.Errorf("--%s is empty", flag.Name)
		}
	})
	return err
}

// exclusive takes pairs of flags that contradict each other.
func exclusive(pairs ...[2]string) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, _ []string) error {
		for _, pair := range pairs {
			if cmd.Flags().Changed(pair[0]) && cmd.Flags().Changed(pair[1]) {
				return fmt.Errorf("give either --%s or --%s, not both", pair[0], pair[1])
			}
		}
		return nil
	}
}

// oneFile accepts exactly one argument.
func oneFile(what string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) == 0:
			return fmt.Errorf("%s needs %s", cmd.Name(), what)
		case len(args) > 1:
			return fmt.Errorf("%s takes one file, but was given %q; a list in a flag has commas and no spaces", cmd.Name(), args)
		}
		return nil
	}
}

func noArguments(cmd *cobra.Command, args []string) error {
	if len(args) > 0 {
		return fmt.Errorf("%s takes only flags, but was given %q", cmd.Name(), args)
	}
	return nil
}

// spelling accepts the American --realizations, and NumPy keys' underscores.
func spelling(_ *pflag.FlagSet, name string) pflag.NormalizedName {
	return pflag.NormalizedName(strings.NewReplacer("_", "-", "realizations", "realisations").Replace(name))
}
