package hms

import (
	"fmt"
	"unicode"

	"github.com/lancehms/lancehms/internal/fault"
)

// Hive's schema for MySQL is Latin-1. Given any other character, Hive 4 stores a question mark
// without a word, and earlier versions fail without a reason.
const latin1Advice = "Hive's schema for MySQL holds only Latin-1: use no other characters, or convert its columns to UTF-8"

func beyondLatin1(entry any) (count int) {
	for _, r := range fmt.Sprint(entry) {
		if r > unicode.MaxLatin1 {
			count++
		}
	}
	return count
}

// intact follows a write that ended with err. If the entry has text beyond Latin-1, it reads the
// entry back, and undoes a write that lost any: a damaged location would lose the table.
func intact[T any](sent T, err error, read func() (T, error), undo func() error) error {
	wanted := beyondLatin1(sent)
	switch {
	case wanted > 0 && fault.Is(err, fault.Internal) && is[*fault.Error](err):
		return fmt.Errorf("%w (%s)", err, latin1Advice)
	case wanted == 0 || err != nil:
		return err
	}
	stored, err := read()
	if isMissing(err) || err == nil && beyondLatin1(stored) >= wanted {
		return nil
	}
	if err == nil {
		err = undo()
	}
	if err != nil {
		return fault.New(fault.Unavailable, "check that the metastore kept the text: %w: %w", err, fault.ErrUnknownOutcome)
	}
	return fault.Invalid("the metastore cannot hold this text. %s", latin1Advice)
}
