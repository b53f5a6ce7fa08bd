package main

import (
	"time"

	"github.com/sirupsen/logrus"
	"github.com/spf13/pflag"
)

type logSettings struct {
	level, format string
}

func (s *logSettings) addFlags(flags *pflag.FlagSet) {
	choiceVar(flags, &s.level, "log-level", "least level that is logged", "info", "debug", "warn", "error")
	choiceVar(flags, &s.format, "log-format", "form of the log's lines", "text", "json")
}

func (s *logSettings) open() *logrus.Logger {
	log := logrus.New()
	level, _ := logrus.ParseLevel(s.level) // the flag has checked it
	log.SetLevel(level)
	log.SetFormatter(&logrus.TextFormatter{FullTimestamp: true})
	if s.format == "json" {
		log.SetFormatter(&logrus.JSONFormatter{TimestampFormat: time.RFC3339Nano})
	}
	return log
}
