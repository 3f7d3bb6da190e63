// Drives a service with only the .proto files, and prints what it saw: node drive.js PROTOS ADDRESS TOKEN
const { once } = require("node:events");
const grpc = require("@grpc/grpc-js");
const loader = require("@grpc/proto-loader");

const [protos, address, token] = process.argv.slice(2);
const options = { includeDirs: [protos], keepCase: true, longs: Number, enums: String, defaults: true };
const { v1 } = grpc.loadPackageDefinition(loader.loadSync("millwise/v1/scheduler.proto", options)).millwise;
const client = new v1.SchedulerService(address, grpc.credentials.createInsecure(), { "grpc.enable_http_proxy": 0 });
const metadata = new grpc.Metadata();
metadata.set("authorization", `Bearer ${token}`);

function call(method, request) {
  return new Promise((resolve, reject) =>
    client[method](request, metadata, (error, answer) => (error ? reject(error) : resolve(answer))),
  );
}

async function main() {
  const { now, version, stages } = await call("GetStatus", {});
  const line = stages[0].lines[0];
  const watching = client.WatchVersions({ after_version: version }, metadata).on("error", () => {});
  const news = once(watching, "data");

  const event = { id: "node-1", line_down: { line, until: { seconds: now.seconds + 1800 } } };
  const { receipt } = await call("PushEvent", { event, wait: true });
  const { plan } = await call("GetPlan", { version: receipt.version });
  const [update] = await news;
  watching.cancel();

  const stream = client.PushEvents(metadata);
  for (const each of [event, { id: "node-2", line_up: { line: "none" } }, { id: "node-3", line_up: { line } }]) {
    stream.write({ event: each });
  }
  stream.end();
  const streamed = [];
  for await (const { receipt, refusal } of stream) {
    streamed.push(receipt ? receipt.duplicate : `${refusal.status} ${refusal.faults[0].field}`);
  }

  const seen = {
    version: receipt.version,
    watched: update.summary.cause.event_ids,
    first_start_s: plan.operations[0].start.seconds - now.seconds,
    streamed,
    conflict: await call("PushEvent", { event: { id: "node-1", line_up: { line } } }).catch((e) => grpc.status[e.code]),
  };
  console.log(JSON.stringify(seen));
}

main().finally(() => client.close());
