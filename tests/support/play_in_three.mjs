// Plays each clip of a .glb file in three.js, and prints what it sees as JSON.
// The arguments are the folder of three, the file, and the samples in a second.
import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";

const [folder, file, rate] = process.argv.slice(2);
const from = (path) => import(pathToFileURL(`${folder}/${path}`));
const { AnimationMixer, Box3, LoopOnce } = await from("build/three.module.js");
const { GLTFLoader } = await from("examples/jsm/loaders/GLTFLoader.js");

const { scene, animations } = await new GLTFLoader().parseAsync(
  new Uint8Array(readFileSync(file)).buffer,
  "",
);
scene.updateMatrixWorld(true);
const box = new Box3().setFromObject(scene, true);
const mixer = new AnimationMixer(scene);
const clips = {};
for (const animation of animations) {
  const clip = { length: animation.duration, times: [], places: {}, shapes: {} };
  mixer.stopAllAction();
  const action = mixer.clipAction(animation).setLoop(LoopOnce);
  action.clampWhenFinished = true;
  const poseAt = (time) => {
    action.reset().play();
    mixer.setTime(time);
    scene.updateMatrixWorld(true);
    const pose = [];
    scene.traverse((node) => pose.push(...node.matrixWorld.elements));
    return pose;
  };
  const [first, last] = [0, animation.duration].map(poseAt);
  clip.loops = first.every((number, place) => Math.abs(number - last[place]) < 1e-4);
  for (let sample = 0; sample <= animation.duration * rate + 0.001; sample++) {
    clip.times.push(Math.min(sample / rate, animation.duration));
    poseAt(clip.times.at(-1));
    scene.traverse((node) => {
      // The loader takes some signs out of a name.
      (clip.places[node.userData.name ?? node.name] ??= []).push([...node.matrixWorld.elements]);
      for (const [name, place] of Object.entries(node.morphTargetDictionary ?? {})) {
        (clip.shapes[name] ??= [])[sample] = node.morphTargetInfluences[place];
      }
    });
  }
  clips[animation.name] = clip;
}
console.log(JSON.stringify({ width: [box.min.x, box.max.x], clips }));
