# NOT RUN: nothing in this folder has been built or applied to a cluster. See docs/cluster.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - services.yaml
  - statefulset.yaml
# Built from deploy/docker/Dockerfile, with your apps in it.
images:
  - name: termhost
    newName: registry.example/termhost
    newTag: "0.1.0"
configMapGenerator:
  - name: termhost
    files: [termhost.toml]
    options:
      # A changing name would ask for new pods, and a pod's sessions end with it.
      disableNameSuffixHash: true
