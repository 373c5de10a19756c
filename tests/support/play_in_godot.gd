# Plays each clip of the imported files, and writes what it sees to played.json.
# The arguments are the samples in a second, and then the files.
extends SceneTree


func columns(place: Transform3D) -> Array:
	var numbers := []
	for axis in [place.basis.x, place.basis.y, place.basis.z]:
		numbers += [axis.x, axis.y, axis.z, 0]
	return numbers + [place.origin.x, place.origin.y, place.origin.z, 1]


func note(model: Node, clip: Dictionary) -> void:
	var places := {}
	for node: Node3D in model.find_children("*", "Node3D"):
		var attachment := node.get_parent() as BoneAttachment3D
		if attachment:
			# It would catch up only as the next frame is drawn.
			attachment.on_skeleton_update()
		places[node.name] = node.global_transform
	for rig: Skeleton3D in model.find_children("*", "Skeleton3D"):
		for bone in rig.get_bone_count():
			places[rig.get_bone_name(bone)] = rig.global_transform * rig.get_bone_global_pose(bone)
	for name in places:
		clip.places.get_or_add(String(name), []).append(columns(places[name]))
	for mesh: MeshInstance3D in model.find_children("*", "MeshInstance3D"):
		for shape in mesh.get_blend_shape_count():
			var name := String(mesh.mesh.get_blend_shape_name(shape))
			clip.shapes.get_or_add(name, []).append(mesh.get_blend_shape_value(shape))


func width(model: Node) -> Array:
	var ends := [0.0, 0.0]
	for mesh: MeshInstance3D in model.find_children("*", "MeshInstance3D"):
		for corner in mesh.mesh.get_faces():
			var x := (mesh.global_transform * corner).x
			ends = [min(ends[0], x), max(ends[1], x)]
	return ends


func play(file: String, rate: float) -> Dictionary:
	var model: Node = load("res://" + file).instantiate()
	root.add_child(model)
	var found := {"width": width(model), "clips": {}}
	var player: AnimationPlayer = model.find_child("AnimationPlayer")
	player.callback_mode_process = AnimationMixer.ANIMATION_CALLBACK_MODE_PROCESS_MANUAL
	# Nothing is reset in between, as in a game.
	for name in player.get_animation_list():
		var animation := player.get_animation(name)
		var loops := animation.loop_mode != Animation.LOOP_NONE
		var clip := {"length": animation.length, "loops": loops, "times": [], "places": {}, "shapes": {}}
		player.play(name)
		for sample in floori(animation.length * rate + 0.001) + 1:
			clip.times.append(minf(sample / rate, animation.length))
			player.seek(clip.times[-1], true)
			note(model, clip)
		found.clips[name] = clip
	model.free()
	return found


func _process(_delta: float) -> bool:
	var arguments := OS.get_cmdline_user_args()
	var found := {}
	for file in arguments.slice(1):
		found[file] = play(file, float(arguments[0]))
	FileAccess.open("res://played.json", FileAccess.WRITE).store_string(JSON.stringify(found))
	return true
