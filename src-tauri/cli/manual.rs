//! `completions` and `manual`, both drawn from the commands' own definitions.

use std::io::{self, Write};

use clap::Command;
use clap_complete::Shell;
use clap_mangen::Man;
use desk::Result;

use crate::output::{Exit, Output, print_bare};

pub(crate) fn completions(mut command: Command, shell: Shell) -> Result<Exit> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "trustdesk", &mut script);
    print_bare(&script)
}

/// One page for all commands.
pub(crate) fn manual(command: Command) -> Result<Exit> {
    let mut command = command.disable_help_subcommand(true);
    command.build();
    Output { json: false }.print(&(), |out| {
        let page = Man::new(command.clone());
        page.render_title(out)?;
        page.render_name_section(out)?;
        page.render_synopsis_section(out)?;
        page.render_options_section(out)?;
        writeln!(out, ".SH COMMANDS")?;
        command.get_subcommands().try_for_each(|command| describe(out, command))?;
        page.render_extra_section(out)
    })
}

fn describe(out: &mut dyn Write, command: &Command) -> io::Result<()> {
    if command.has_subcommands() {
        return command.get_subcommands().try_for_each(|command| describe(out, command));
    }
    writeln!(out, ".SS {}\n.nf", command.get_bin_name().unwrap_or(command.get_name()))?;
    for line in command.clone().render_help().to_string().lines() {
        writeln!(out, "\\&{}", line.replace('\\', "\\e").replace('-', "\\-"))?;
    }
    writeln!(out, ".fi")
}
