package model

import (
	"strconv"
	"strings"
	"time"

	"github.com/lancehms/lancehms/internal/fault"
)

// ParseAge reads a duration such as 90m or 36h, or a number of days such as 7d.
func ParseAge(text string) (time.Duration, error) {
	if number, ok := strings.CutSuffix(text, "d"); ok {
		if days, err := strconv.ParseUint(number, 10, 16); err == nil {
			return time.Duration(days) * 24 * time.Hour, nil
		}
	}
	if age, err := time.ParseDuration(text); err == nil && age >= 0 {
		return age, nil
	}
	return 0, fault.Invalid("%.64q is not a length of time such as 7d, 36h or 90m", text)
}
