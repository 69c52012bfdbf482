const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const [command, ...args] = vscode.workspace.getConfiguration("evrp").get("command");
  const data = vscode.workspace.createFileSystemWatcher("**/*.{evrp,csv,tsv,json,xlsx,xls,ods}");
  client = new LanguageClient("evrp", "EVRP", { command, args }, {
    documentSelector: [{ language: "evrp" }],
    synchronize: { fileEvents: data },
  });
  return client.start();
};

exports.deactivate = () => client?.stop();
