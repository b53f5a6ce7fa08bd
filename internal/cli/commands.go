package cli

import "github.com/spf13/cobra"

// Commands returns all the commands that call a server.
func Commands() []*cobra.Command {
	return []*cobra.Command{
		lsCommand(),
		describeCommand(),
		queryCommand(),
		importCommand(),
		adoptCommand(),
		aclCommand(),
		optimizeCommand(),
		jobsCommand(),
	}
}
